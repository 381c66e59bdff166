import { nowIso } from "../common/clock.js";
import { newId } from "../common/ids.js";
import type { ParentLog } from "../common/log.js";
import { Serial } from "../common/serial.js";
import type { Vault } from "../common/vault.js";
import type { EventLog } from "../events/event-log.js";
import { compileFilter, type EntryTest, type Viewer } from "../events/filter.js";
import { mayEnter } from "../model/agent.js";
import { WorldgateError } from "../model/errors.js";
import { EVERY_WORLD } from "../model/event.js";
import type { Limits } from "../model/limits.js";
import type { Webhook, WebhookInput } from "../model/webhook.js";
import type { Act } from "../worlds/actions/act.js";
import { AddressGuard, type Resolver } from "./address-guard.js";
import { Courier } from "./courier.js";
import { type WebhookRecord, type WebhookTables, webhookTables } from "./records.js";
import { Sender } from "./sender.js";
import { createSigner, newWebhookSecret } from "./signature.js";

const MAX_WEBHOOKS_PER_AGENT = 50;
const STOP_GRACE_MS = 2000;

export interface WebhookSettings {
  allow: string[];
  retrySeconds: number[];
  timeoutSeconds: number;
  disableAfterHours: number;
}

export interface WebhookServices {
  events: EventLog;
  vault: Vault;
  log: ParentLog;
  act: Act;
  limits(): Limits;
  findAgent(id: string): Viewer | undefined;
  resolver?: Resolver | undefined;
}

function publicWebhook({ sealedSecret: _sealed, ...webhook }: WebhookRecord): Webhook {
  return webhook;
}

/** The registered webhooks, each with its own courier. `owner` is an agent's id, or undefined for the admin. */
export class Webhooks {
  private settings: WebhookSettings;
  private readonly services: WebhookServices;
  private readonly tables: WebhookTables;
  private guard: AddressGuard;
  private sender: Sender;
  private readonly listeners: ((ok: boolean, seconds: number) => void)[] = [];
  private readonly running = new Map<string, { record: WebhookRecord; courier: Courier }>();
  private readonly serial = new Serial();

  constructor(settings: WebhookSettings, services: WebhookServices) {
    this.settings = settings;
    this.services = services;
    this.tables = webhookTables(services.events.store);
    this.guard = new AddressGuard(settings.allow, services.resolver);
    this.sender = new Sender(this.guard, settings.timeoutSeconds * 1000);
  }

  async start(): Promise<void> {
    for await (const { value } of this.tables.webhooks.scan()) await this.run(value);
    // A deletion that was cut short leaves these behind.
    for await (const { key } of this.tables.cursors.scan()) {
      if (!this.running.has(key)) await this.clearAway(key);
    }
  }

  /** Some webhook is still owed the events after this position. */
  get owedAfter(): number {
    return [...this.running.values()].reduce(
      (least, { courier }) => Math.min(least, courier.cursor),
      Infinity,
    );
  }

  /** Applies to every attempt from now on. Those in flight end under the old settings. */
  configure(settings: WebhookSettings): void {
    this.settings = settings;
    this.guard = new AddressGuard(settings.allow, this.services.resolver);
    this.sender = new Sender(this.guard, settings.timeoutSeconds * 1000);
  }

  onAttempt(listener: (ok: boolean, seconds: number) => void): void {
    this.listeners.push(listener);
  }

  /** The worst lag of any webhook, and totals over all of them. */
  backlog(): { lagEvents: number; pendingRetries: number; disabled: number } {
    const couriers = [...this.running.values()].map(({ courier }) => courier);
    return {
      lagEvents: Math.max(0, this.services.events.head - this.owedAfter),
      pendingRetries: couriers.reduce((sum, courier) => sum + courier.pendingRetries, 0),
      disabled: 0,
    };
  }

  list(owner: string | undefined): Webhook[] {
    return [...this.running.values()]
      .filter(({ record }) => owner === undefined || record.agent === owner)
      .map(({ record }) => publicWebhook(record));
  }

  get(owner: string | undefined, id: string): Webhook {
    const record = this.running.get(id)?.record;
    if (record && (owner === undefined || record.agent === owner)) return publicWebhook(record);
    throw new WorldgateError(
      "not_found",
      `You have no webhook ${JSON.stringify(id)}. GET /v1/webhooks lists them.`,
    );
  }

  async create(owner: string | undefined, input: WebhookInput): Promise<Webhook & { secret: string }> {
    const { url, filter, concurrency, secret = newWebhookSecret() } = input;
    const { events, vault } = this.services;
    // Even the look-up takes its turn: an agent deleted meanwhile must leave no webhook to a namesake.
    return this.serial.run(owner ?? "", async () => {
      await this.guard.check(new URL(url));
      if (owner !== undefined && this.list(owner).length >= MAX_WEBHOOKS_PER_AGENT) {
        const detail = `An agent may have ${MAX_WEBHOOKS_PER_AGENT} webhooks. Delete one, or widen another's filter.`;
        throw new WorldgateError("conflict", detail);
      }
      const id = newId("wh");
      const sealedSecret = vault.seal(id, secret);
      const record = { id, agent: owner, url, filter, concurrency, createdAt: nowIso(), sealedSecret };
      await events.write([
        this.tables.webhooks.put(id, record),
        this.tables.cursors.put(id, await events.settled()),
      ]);
      await this.run(record);
      return { ...publicWebhook(record), secret };
    });
  }

  async delete(owner: string | undefined, id: string): Promise<void> {
    this.get(owner, id);
    const { events, log } = this.services;
    await events.write([this.tables.webhooks.delete(id)]);
    await this.running.get(id)?.courier.stop(0);
    this.running.delete(id);
    await this.clearAway(id).catch((error: unknown) =>
      log.warn("a deleted webhook's records stay until the next start", { webhook: id, error }),
    );
  }

  async deleteAllOf(agent: string): Promise<void> {
    await this.serial.run(agent, async () => {
      for (const { id } of this.list(agent)) await this.delete(agent, id);
    });
  }

  async stop(): Promise<void> {
    await Promise.all([...this.running.values()].map(({ courier }) => courier.stop(STOP_GRACE_MS)));
    await this.sender.close();
  }

  private async clearAway(id: string): Promise<void> {
    const { events } = this.services;
    const { cursors, failures } = this.tables;
    await events.settled();
    await events.write([cursors.delete(id), ...(await failures.deleteAll(`${id}/`))]);
  }

  private async run(record: WebhookRecord): Promise<void> {
    const { events, vault, log, findAgent } = this.services;
    const { id, agent } = record;
    const url = new URL(record.url);
    const sign = createSigner(vault.open(id, record.sealedSecret) as string);
    const courier = await Courier.start({
      id,
      concurrency: record.concurrency,
      retryDelaysMs: () => this.settings.retrySeconds.map((seconds) => seconds * 1000),
      events,
      tables: this.tables,
      log: log.child({ webhook: id }),
      wanted: this.filterFor(record),
      allowed: ({ world }) => {
        if (agent === undefined || world === EVERY_WORLD) return true;
        const viewer = findAgent(agent);
        return viewer !== undefined && mayEnter(viewer, world);
      },
      send: async (parcel) => {
        const began = performance.now();
        const attempt = await this.sender.post(url, sign(parcel.id, parcel.json), parcel.json);
        for (const listener of this.listeners) listener(attempt.ok, (performance.now() - began) / 1000);
        return attempt;
      },
    });
    this.running.set(id, { record, courier });
  }

  /** The webhook's filter, under its agent's grants as they are at each moment. */
  private filterFor({ agent, filter }: WebhookRecord): EntryTest {
    if (agent === undefined) return compileFilter(filter, undefined);
    let compiled: { viewer: Viewer; test: EntryTest } | undefined;
    return (entry) => {
      const viewer = this.services.findAgent(agent);
      if (!viewer) return false;
      if (compiled?.viewer !== viewer) compiled = { viewer, test: compileFilter(filter, viewer) };
      return compiled.test(entry);
    };
  }
}
