import type { Log } from "../common/log.js";
import { Changes, MAX_TIMER_MS, newController, sleep } from "../common/waiting.js";
import type { EventLog } from "../events/event-log.js";
import { Feed } from "../events/feed.js";
import type { EntryTest } from "../events/filter.js";
import { Breaker } from "./breaker.js";
import { type Failure, failureKey, type Parcel, type WebhookTables } from "./records.js";
import { Retries } from "./retries.js";
import type { Attempt } from "./sender.js";

const READ_AHEAD = 128;
const IDLE_CHECKPOINT_MS = 30_000;
const CHECKPOINT_MS = 200;
const STORE_RETRY_MS = 1000;
/** With this many retries pending, new events wait in the log. */
const MAX_PENDING_RETRIES = 10_000;
const MAX_GIVEN_UP = 1000;

export interface CourierOptions {
  id: string;
  concurrency: number;
  retryDelaysMs(): readonly number[];
  events: EventLog;
  tables: WebhookTables;
  log: Log;
  wanted: EntryTest;
  /** Asked just before sending: a grant may have ended since the event was picked. */
  allowed(parcel: Parcel): boolean;
  send(parcel: Parcel): Promise<Attempt>;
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
  private readonly retries = new Retries();
  /** Positions of the failures that are on record and no longer retried, oldest first. */
  private readonly givenUp: number[] = [];
  /** Read from the log and not yet tried. */
  private fresh: Parcel[] = [];
  /** Positions of fresh events whose first attempt has no outcome yet, oldest first. */
  private readonly unsettled = new Set<number>();
  private readTo = 0;
  private savedCursor = 0;
  private inFlight = 0;
  private stopped = false;
  private wakeTimer: NodeJS.Timeout | undefined;
  private checkpointTimer: NodeJS.Timeout | undefined;

  private constructor(options: CourierOptions) {
    this.options = options;
    this.breaker = new Breaker(options.retryDelaysMs()[0] ?? 1000);
  }

  static async start(options: CourierOptions): Promise<Courier> {
    const courier = new Courier(options);
    const { id, tables, events } = options;
    courier.readTo = (await tables.cursors.get(id)) ?? events.head;
    courier.savedCursor = courier.readTo;
    for await (const { value } of tables.failures.scan(`${id}/`)) {
      if (value.dueMs === undefined) courier.givenUp.push(value.seq);
      else courier.retries.schedule(value.seq, value.dueMs);
    }
    void courier.follow();
    courier.dispatch();
    return courier;
  }

  /** The log must keep what comes after this position. */
  get cursor(): number {
    return this.savedCursor;
  }

  get pendingRetries(): number {
    return this.retries.size;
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
      const wakeAt = now < this.breaker.quietUntilMs ? this.breaker.quietUntilMs : this.retries.earliestDueMs;
      if (wakeAt === Infinity) break;
      this.wakeTimer = setTimeout(() => this.dispatch(), Math.min(wakeAt - now, MAX_TIMER_MS));
      break;
    }
    this.changes.notify();
  }

  /** A retry that is due, by its position; or else a fresh event. */
  private takeNext(now: number): number | Parcel | undefined {
    const due = this.retries.takeDue(now);
    if (due !== undefined) return due;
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
      else if (this.retries.delete(seq)) this.deleteFailure(seq);
      if (probe && attempt?.ok) this.retries.hurry();
      this.unsettled.delete(seq);
      this.checkpointSoon();
    } catch (error) {
      log.warn("a webhook cannot read its failures", { error });
      this.retries.schedule(seq, Date.now() + STORE_RETRY_MS);
    } finally {
      this.inFlight--;
      // Not at once: a run of attempts that end without waiting would otherwise recurse.
      queueMicrotask(() => this.dispatch());
    }
  }

  private async recordFailure(parcel: Parcel & Partial<Failure>, attempt: Attempt): Promise<void> {
    const { events, tables, retryDelaysMs, log } = this.options;
    const { seq, id, world, json } = parcel;
    // An early try is an extra one: it must not use up a schedule that is meant to last for hours.
    if (parcel.dueMs !== undefined && parcel.dueMs > Date.now()) {
      return this.retries.scheduleUnhurried(seq, parcel.dueMs);
    }
    const attempts = (parcel.attempts ?? 0) + 1;
    const delay = retryDelaysMs()[attempts - 1];
    const dueMs = delay === undefined ? undefined : Math.round(Date.now() + delay * (1 + Math.random() / 5));
    const failure = { seq, id, world, json, attempts, dueMs };
    events.append(undefined, [tables.failures.put(failureKey(this.options.id, seq), failure)]);
    // In the same commit, so that no crash can bring earlier events back behind this one.
    this.unsettled.delete(seq);
    this.checkpoint();
    const { status, error } = attempt;
    log.warn(dueMs ? "a delivery failed" : "a delivery was given up", { event: id, attempts, status, error });
    // The retry reads this record, so it must be there first.
    while (!this.stopped && (await events.settled().catch(() => undefined)) === undefined) {
      await sleep(STORE_RETRY_MS, newController().signal);
    }
    if (dueMs === undefined) this.giveUp(seq);
    else this.retries.schedule(seq, dueMs);
  }

  private giveUp(seq: number): void {
    this.retries.delete(seq);
    this.givenUp.push(seq);
    const excess = this.givenUp.splice(0, Math.max(0, this.givenUp.length - MAX_GIVEN_UP));
    for (const oldest of excess) this.deleteFailure(oldest);
  }

  private deleteFailure(seq: number): void {
    const { id, events, tables } = this.options;
    if (!this.stopped) events.append(undefined, [tables.failures.delete(failureKey(id, seq))]);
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
