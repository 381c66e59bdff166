import { nowIso } from "../common/clock.js";
import { newId } from "../common/ids.js";
import type { Page } from "../model/fields.js";
import type { Delivery, DeliveryQuery } from "../model/webhook.js";
import type { WebhookContext } from "./context.js";
import type { Attempt } from "./sender.js";

const KEPT_OF_EACH_OUTCOME = 100;
const SHOWN_CHARS = 256;
const SAVE_MS = 10_000;

type Outcome = Delivery["outcome"];

/** Copies the start of the text, because a slice would keep the whole of a long text in memory. */
const startOf = (text: string | undefined): string | undefined =>
  text ? Buffer.from(text.slice(0, SHOWN_CHARS)).toString() : undefined;

const latestOf = (ring: Delivery[]): Delivery[] => ring.slice(-KEPT_OF_EACH_OUTCOME);

/**
 * One webhook's latest attempts, saved now and then as a single record. Each outcome has its own
 * ring, so that a run of successes does not push out the failure that someone is looking for.
 */
export class History {
  private readonly context: WebhookContext;
  private readonly rings: Record<Outcome, Delivery[]> = { delivered: [], failed: [], reply_refused: [] };
  private saveTimer: NodeJS.Timeout | undefined;

  constructor(context: WebhookContext) {
    this.context = context;
  }

  async load(): Promise<void> {
    const { id, tables } = this.context;
    for (const delivery of (await tables.history.get(id)) ?? []) this.keep(delivery);
  }

  add(
    event: string,
    number: number,
    attempt: Attempt,
    scrub: (text: string) => string,
    notes?: Pick<Partial<Delivery>, "outcome" | "error" | "actions">,
  ): Delivery {
    const error = notes?.error ?? attempt.error;
    const delivery: Delivery = {
      id: newId("dlv"),
      event,
      attempt: number,
      timestamp: nowIso(),
      outcome: notes?.outcome ?? (attempt.ok ? "delivered" : "failed"),
      status: attempt.status,
      durationMs: Math.round(attempt.durationMs),
      reply: startOf(scrub(attempt.text)),
      actions: notes?.actions,
      error: startOf(error && scrub(error)),
    };
    this.keep(delivery);
    this.saveSoon();
    return delivery;
  }

  /** Marks a delivery whose reply started an action that has since failed. */
  markRefused(delivery: Delivery, error: string): void {
    if (delivery.outcome !== "delivered") return;
    this.rings.delivered = this.rings.delivered.filter((kept) => kept !== delivery);
    this.keep(Object.assign(delivery, { outcome: "reply_refused", error: startOf(error) }));
    this.saveSoon();
  }

  page({ outcome, cursor, limit }: DeliveryQuery): Page<Delivery> {
    const rest = (outcome ? latestOf(this.rings[outcome]) : this.all)
      .filter(({ id }) => cursor === undefined || id < cursor)
      .sort((a, b) => (a.id < b.id ? 1 : -1));
    const items = rest.slice(0, limit);
    return { items, next: rest.length > limit ? items.at(-1)?.id : undefined };
  }

  /** Saves the history if it has changed. */
  save(): void {
    if (!this.saveTimer) return;
    clearTimeout(this.saveTimer);
    this.saveTimer = undefined;
    const { id, tables, save } = this.context;
    save(tables.history.put(id, this.all));
  }

  private get all(): Delivery[] {
    return Object.values(this.rings).flatMap(latestOf);
  }

  private keep(delivery: Delivery): void {
    const ring = this.rings[delivery.outcome];
    // Trim in bulk, since removing one item from the front moves all the others.
    if (ring.push(delivery) > 2 * KEPT_OF_EACH_OUTCOME) ring.splice(0, KEPT_OF_EACH_OUTCOME);
  }

  private saveSoon(): void {
    this.saveTimer ??= setTimeout(() => this.save(), SAVE_MS).unref();
  }
}
