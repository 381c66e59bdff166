import type { Log } from "../common/log.js";
import { Changes, MAX_TIMER_MS, newController, sleep } from "../common/waiting.js";
import type { EventLog } from "../events/event-log.js";
import { Feed } from "../events/feed.js";
import type { EntryTest } from "../events/filter.js";
import { Breaker } from "./breaker.js";
import { failureKey, type Parcel, type WebhookTables } from "./records.js";
import type { Attempt } from "./sender.js";

const READ_AHEAD = 128;
const IDLE_CHECKPOINT_MS = 30_000;
const CHECKPOINT_MS = 200;
const STORE_RETRY_MS = 1000;
/** With this many retries pending, new events wait in the log. */
const MAX_PENDING_RETRIES = 10_000;

export interface CourierOptions {
  id: string;
  concurrency: number;
  retryDelaysMs: readonly number[];
  events: EventLog;
  tables: WebhookTables;
  log: Log;
  wanted: EntryTest;
  /** Asked just before sending: a grant may have ended since the event was picked. */
  allowed(parcel: Parcel): boolean;
  send(parcel: Parcel): Promise<Attempt>;
}

interface Retry {
  attempts: number;
  dueMs: number;
}

/**
 * Delivers one webhook's events at least once. Its durable state is a cursor, saved a few times a
 * second, and a record for each failure; a success writes nothing of its own.
 */
export class Courier {
  private readonly options: CourierOptions;
  private readonly breaker: Breaker;
  private readonly stopping = newController();
  private readonly changes = new Changes();
  private readonly retries = new Map<number, Retry>();
  /** Read from the log and not yet tried. */
  private fresh: Parcel[] = [];
  /** Positions of fresh events whose first attempt has no outcome yet, oldest first. */
  private readonly unsettled = new Set<number>();
  private readTo = 0;
  private savedCursor = 0;
  private inFlight = 0;
  private earliestDueMs = Infinity;
  private stopped = false;
  private wakeTimer: NodeJS.Timeout | undefined;
  private checkpointTimer: NodeJS.Timeout | undefined;

  private constructor(options: CourierOptions) {
    this.options = options;
    this.breaker = new Breaker(options.retryDelaysMs[0] ?? 1000);
  }

  static async start(options: CourierOptions): Promise<Courier> {
    const courier = new Courier(options);
    const { id, tables, events } = options;
    courier.readTo = (await tables.cursors.get(id)) ?? events.head;
    courier.savedCursor = courier.readTo;
    for await (const { value } of tables.failures.scan(`${id}/`)) {
      if (value.dueMs !== undefined)
        courier.schedule(value.seq, { attempts: value.attempts, dueMs: value.dueMs });
    }
    void courier.follow();
    courier.dispatch();
    return courier;
  }

  /** The log must keep what comes after this position. */
  get cursor(): number {
    return this.savedCursor;
  }

  /** Gives deliveries in flight `graceMs` to end, and saves the cursor. */
  async stop(graceMs: number): Promise<void> {
    this.stopping.abort();
    clearTimeout(this.wakeTimer);
    await this.changes.until(() => this.inFlight === 0, graceMs);
    this.checkpoint();
    this.stopped = true;
  }

  private async follow(): Promise<void> {
    const { events, wanted, log } = this.options;
    const { signal } = this.stopping;
    while (await this.changes.until(() => this.fresh.length < READ_AHEAD / 2, Infinity, signal)) {
      const feed = new Feed(events, this.readTo, wanted);
      try {
        const entries = await feed.next(READ_AHEAD, IDLE_CHECKPOINT_MS, signal);
        for (const entry of entries) {
          // After a crash the cursor can lag behind failures that are already on record.
          if (this.retries.has(entry.seq)) continue;
          this.unsettled.add(entry.seq);
          this.fresh.push(entry);
        }
        this.readTo = feed.position;
      } catch (error) {
        log.warn("a webhook cannot read the log", { error });
        await sleep(STORE_RETRY_MS, signal).catch(() => {});
      }
      if (signal.aborted) return;
      this.checkpointSoon();
      this.dispatch();
    }
  }

  /** Starts as many attempts as the concurrency and the receiver's health allow. */
  private dispatch(): void {
    clearTimeout(this.wakeTimer);
    const { concurrency } = this.options;
    while (!this.stopping.signal.aborted && this.inFlight < (this.breaker.open ? 1 : concurrency)) {
      const now = Date.now();
      const next = now < this.breaker.quietUntilMs ? undefined : this.takeNext(now);
      if (next) {
        void this.attempt(next);
        continue;
      }
      const wakeAt = now < this.breaker.quietUntilMs ? this.breaker.quietUntilMs : this.earliestDueMs;
      if (wakeAt === Infinity) break;
      this.wakeTimer = setTimeout(() => this.dispatch(), Math.min(wakeAt - now, MAX_TIMER_MS));
      break;
    }
    this.changes.notify();
  }

  /** A retry that is due, by its position; or else a fresh event. */
  private takeNext(now: number): number | Parcel | undefined {
    if (this.earliestDueMs <= now) {
      let earliest = Infinity;
      for (const [seq, retry] of this.retries) {
        if (retry.dueMs > now) earliest = Math.min(earliest, retry.dueMs);
        else {
          retry.dueMs = Infinity;
          return seq;
        }
      }
      this.earliestDueMs = earliest;
    }
    const allowedPending = this.options.concurrency === 1 ? 1 : MAX_PENDING_RETRIES;
    return this.retries.size < allowedPending ? this.fresh.shift() : undefined;
  }

  private async attempt(next: number | Parcel): Promise<void> {
    const { id, tables, allowed, send, log } = this.options;
    const seq = typeof next === "number" ? next : next.seq;
    const probe = this.breaker.open;
    this.inFlight++;
    try {
      const parcel = typeof next === "number" ? await tables.failures.get(failureKey(id, seq)) : next;
      const attempt = parcel && allowed(parcel) ? await send(parcel) : undefined;
      if (this.stopped) return;
      if (attempt) this.breaker.record(attempt, probe);
      if (parcel && attempt?.ok === false) await this.recordFailure(parcel, attempt);
      else this.forgetRetry(seq);
      if (probe && attempt?.ok) this.retryEverythingNow();
      this.unsettled.delete(seq);
      this.checkpointSoon();
    } catch (error) {
      log.warn("a webhook cannot read its failures", { error });
      this.schedule(seq, {
        attempts: this.retries.get(seq)?.attempts ?? 0,
        dueMs: Date.now() + STORE_RETRY_MS,
      });
    } finally {
      this.inFlight--;
      // Not at once: a run of attempts that end without waiting would otherwise recurse.
      queueMicrotask(() => this.dispatch());
    }
  }

  private async recordFailure({ seq, id, world, json }: Parcel, attempt: Attempt): Promise<void> {
    const { events, tables, retryDelaysMs, log } = this.options;
    const attempts = (this.retries.get(seq)?.attempts ?? 0) + 1;
    const delay = retryDelaysMs[attempts - 1];
    const dueMs = delay === undefined ? undefined : Math.round(Date.now() + delay * (1 + Math.random() / 5));
    const failure = { seq, id, world, json, attempts, dueMs };
    events.append(undefined, [tables.failures.put(failureKey(this.options.id, seq), failure)]);
    const { status, error } = attempt;
    log.warn(dueMs ? "a delivery failed" : "a delivery was given up", { event: id, attempts, status, error });
    // The retry reads this record, so it must be there first.
    while (!this.stopped && (await events.settled().catch(() => undefined)) === undefined) {
      await sleep(STORE_RETRY_MS, newController().signal);
    }
    if (dueMs === undefined) this.retries.delete(seq);
    else this.schedule(seq, { attempts, dueMs });
  }

  private schedule(seq: number, retry: Retry): void {
    this.retries.set(seq, retry);
    this.earliestDueMs = Math.min(this.earliestDueMs, retry.dueMs);
  }

  private forgetRetry(seq: number): void {
    const { id, events, tables } = this.options;
    if (this.retries.delete(seq)) events.append(undefined, [tables.failures.delete(failureKey(id, seq))]);
  }

  /** A receiver that is back should not wait hours for what it missed. */
  private retryEverythingNow(): void {
    for (const [seq, retry] of this.retries) {
      if (retry.dueMs !== Infinity) this.schedule(seq, { ...retry, dueMs: 0 });
    }
  }

  private checkpointSoon(): void {
    this.checkpointTimer ??= setTimeout(() => this.checkpoint(), CHECKPOINT_MS);
  }

  private checkpoint(): void {
    clearTimeout(this.checkpointTimer);
    this.checkpointTimer = undefined;
    const [oldest] = this.unsettled;
    const cursor = oldest === undefined ? this.readTo : oldest - 1;
    if (this.stopped || cursor <= this.savedCursor) return;
    const { id, events, tables } = this.options;
    events.append(undefined, [tables.cursors.put(id, cursor)]);
    this.savedCursor = cursor;
  }
}
