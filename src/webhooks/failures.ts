import { takeTurn } from "../common/scheduler.js";
import { onAbort, sleep } from "../common/waiting.js";
import { STORE_RETRY_MS, type WebhookContext } from "./context.js";
import { failureKey, type Payload } from "./records.js";
import { Retries } from "./retries.js";
import type { Attempt } from "./sender.js";
import { endOfStoredWait } from "./stored-wait.js";

const MAX_GIVEN_UP = 1000;
const REQUEUED_AT_ONCE = 20;
const MAX_JITTER = 0.2;

/**
 * One webhook's failed deliveries. Their payloads are in the store, and memory holds only their log
 * positions.
 */
export class Failures {
  readonly retries = new Retries();
  /** The stored failures that are no longer retried, in the order in which they were given up. */
  private readonly givenUp = new Set<number>();
  /** For each stored failure: its size, the time of its retry and, for a batch, the positions of its events. */
  private readonly stored = new Map<number, { chars: number; plannedMs: number; seqs: number[] }>();
  /** The events within batches that await a retry. */
  private readonly inBatches = new Set<number>();
  private readonly context: WebhookContext;

  constructor(context: WebhookContext) {
    this.context = context;
    onAbort(context.ended, () => {
      for (const seq of this.stored.keys()) this.untrack(seq);
    });
  }

  async load(): Promise<void> {
    for await (const { value } of this.context.tables.failures.scan(`${this.context.id}/`)) this.track(value);
  }

  get givenUpCount(): number {
    return this.givenUp.size;
  }

  awaitsRetry(seq: number): boolean {
    return this.retries.has(seq) || this.inBatches.has(seq);
  }

  get(seq: number): Promise<Payload | undefined> {
    return this.context.tables.failures.get(this.keyOf(seq));
  }

  /** Queues the failure for the next commit. Resolves once it is stored and its retry is scheduled. */
  async add(payload: Payload, { status, error, permanent }: Attempt): Promise<void> {
    const { events, tables, settings, log, save, ended } = this.context;
    // An attempt made ahead of schedule is not counted, or it would use up a schedule that should last for
    // hours.
    const { plannedMs = 0 } = this.stored.get(payload.seq) ?? {};
    if (plannedMs > performance.now()) return this.retries.scheduleFixed(payload.seq, plannedMs);
    const seconds = permanent ? undefined : settings().retrySeconds[payload.attempts];
    const dueMs = seconds && Math.round(Date.now() + seconds * 1000 * (1 + Math.random() * MAX_JITTER));
    const attempts = payload.attempts + 1;
    const failure = { ...payload, attempts, dueMs };
    save(tables.failures.put(this.keyOf(payload.seq), failure));
    log.warn(dueMs ? "a delivery failed" : "a delivery was given up", {
      event: payload.id,
      attempts,
      status,
      error,
    });
    // The retry reads the stored failure, so wait for the commit before scheduling it.
    while (!ended.aborted && (await events.flush().catch(() => undefined)) === undefined) {
      await sleep(STORE_RETRY_MS, ended).catch(() => {});
    }
    this.track(failure);
  }

  delete(seq: number): void {
    if (this.retries.delete(seq) || this.givenUp.delete(seq)) {
      this.untrack(seq);
      this.context.save(this.context.tables.failures.delete(this.keyOf(seq)));
    }
  }

  /** Stores payloads as failures that are due now, each with its retry schedule reset. */
  async requeue(payloads: Payload[]): Promise<void> {
    const { events, tables } = this.context;
    const requeued = payloads.map((payload) => ({ ...payload, attempts: 0, dueMs: Date.now() }));
    await events.write(requeued.map((payload) => tables.failures.put(this.keyOf(payload.seq), payload)));
    for (const payload of requeued) this.track(payload);
  }

  /** Makes every failure due now, those that were given up included. */
  async requeueAll(): Promise<void> {
    const givenUp = [...this.givenUp];
    for (let from = 0; from < givenUp.length; from += REQUEUED_AT_ONCE) {
      await takeTurn(this.context.schedulerKey);
      const payloads = await Promise.all(
        givenUp.slice(from, from + REQUEUED_AT_ONCE).map((seq) => this.get(seq)),
      );
      await this.requeue(payloads.filter((payload) => payload !== undefined));
    }
    this.retries.expedite({ evenFixed: true });
  }

  private track({ seq, dueMs, attempts, json, batch }: Payload): void {
    const { quota, ended, settings } = this.context;
    if (ended.aborted) return;
    const seqs = dueMs === undefined ? [] : (batch?.seqs ?? []);
    this.untrack(seq);
    const wholeWaitMs = (settings().retrySeconds[attempts - 1] ?? 0) * 1000 * (1 + MAX_JITTER);
    const plannedMs = dueMs === undefined ? 0 : endOfStoredWait(dueMs, wholeWaitMs);
    this.stored.set(seq, { chars: json.length, plannedMs, seqs });
    quota.failureChars += json.length;
    for (const member of seqs) this.inBatches.add(member);
    if (dueMs !== undefined) {
      this.givenUp.delete(seq);
      this.retries.schedule(seq, plannedMs);
      return;
    }
    this.retries.delete(seq);
    this.givenUp.add(seq);
    const [oldest = seq] = this.givenUp;
    if (this.givenUp.size > MAX_GIVEN_UP || quota.holdsTooManyFailures) this.delete(oldest);
  }

  private untrack(seq: number): void {
    const { chars = 0, seqs = [] } = this.stored.get(seq) ?? {};
    this.stored.delete(seq);
    this.context.quota.failureChars -= chars;
    for (const member of seqs) this.inBatches.delete(member);
  }

  private keyOf(seq: number): string {
    return failureKey(this.context.id, seq);
  }
}
