import { takeTurn } from "../common/scheduler.js";
import { onAbort, sleep } from "../common/waiting.js";
import { type Scope, STORE_RETRY_MS } from "./context.js";
import { failureKey, type Parcel } from "./records.js";
import { Retries } from "./retries.js";
import type { Attempt } from "./sender.js";
import { endOfStoredWait } from "./stored-wait.js";

const MAX_GIVEN_UP = 1000;
const REVIVED_AT_ONCE = 20;
const MAX_JITTER = 0.2;

/** The events that one receiver has not taken. The store has their bytes, and memory only their positions. */
export class Failures {
  readonly retries = new Retries();
  /** On record and no longer retried, in the order in which they were given up. */
  private readonly givenUp = new Set<number>();
  /** The size of each one on record, when its retry is planned, and for a batch the positions of its events. */
  private readonly held = new Map<number, { chars: number; plannedMs: number; seqs: number[] }>();
  /** The events within batches that await a retry. */
  private readonly inBatches = new Set<number>();
  private readonly scope: Scope;

  constructor(scope: Scope) {
    this.scope = scope;
    onAbort(scope.ended, () => {
      for (const seq of this.held.keys()) this.release(seq);
    });
  }

  async load(): Promise<void> {
    for await (const { value } of this.scope.tables.failures.scan(`${this.scope.id}/`)) this.track(value);
  }

  get givenUpCount(): number {
    return this.givenUp.size;
  }

  awaitsRetry(seq: number): boolean {
    return this.retries.has(seq) || this.inBatches.has(seq);
  }

  get(seq: number): Promise<Parcel | undefined> {
    return this.scope.tables.failures.get(this.keyOf(seq));
  }

  /** Hands the failure to the store at once, and resolves when it is there and its retry is planned. */
  async add(parcel: Parcel, { status, error, hopeless }: Attempt): Promise<void> {
    const { events, tables, settings, log, save, ended } = this.scope;
    // An early try is an extra one: it must not use up a schedule that is meant to last for hours.
    const { plannedMs = 0 } = this.held.get(parcel.seq) ?? {};
    if (plannedMs > performance.now()) return this.retries.scheduleUnhurried(parcel.seq, plannedMs);
    const seconds = hopeless ? undefined : settings().retrySeconds[parcel.attempts];
    const dueMs = seconds && Math.round(Date.now() + seconds * 1000 * (1 + Math.random() * MAX_JITTER));
    const attempts = parcel.attempts + 1;
    const failure = { ...parcel, attempts, dueMs };
    save(tables.failures.put(this.keyOf(parcel.seq), failure));
    log.warn(dueMs ? "a delivery failed" : "a delivery was given up", {
      event: parcel.id,
      attempts,
      status,
      error,
    });
    // The retry reads this record, so it must be there first.
    while (!ended.aborted && (await events.settled().catch(() => undefined)) === undefined) {
      await sleep(STORE_RETRY_MS, ended).catch(() => {});
    }
    this.track(failure);
  }

  delete(seq: number): void {
    if (this.retries.delete(seq) || this.givenUp.delete(seq)) {
      this.release(seq);
      this.scope.save(this.scope.tables.failures.delete(this.keyOf(seq)));
    }
  }

  /** Puts events on record as due now, each with a whole schedule ahead of it. */
  async owe(parcels: Parcel[]): Promise<void> {
    const { events, tables } = this.scope;
    const owed = parcels.map((parcel) => ({ ...parcel, attempts: 0, dueMs: Date.now() }));
    await events.write(owed.map((parcel) => tables.failures.put(this.keyOf(parcel.seq), parcel)));
    for (const parcel of owed) this.track(parcel);
  }

  /** Makes every failure due now, those that were given up included. */
  async revive(): Promise<void> {
    const givenUp = [...this.givenUp];
    for (let from = 0; from < givenUp.length; from += REVIVED_AT_ONCE) {
      await takeTurn(this.scope.owner);
      const parcels = await Promise.all(
        givenUp.slice(from, from + REVIVED_AT_ONCE).map((seq) => this.get(seq)),
      );
      await this.owe(parcels.filter((parcel) => parcel !== undefined));
    }
    this.retries.hurry({ evenRefused: true });
  }

  private track({ seq, dueMs, attempts, json, batch }: Parcel): void {
    const { quota, ended, settings } = this.scope;
    if (ended.aborted) return;
    const seqs = dueMs === undefined ? [] : (batch?.seqs ?? []);
    this.release(seq);
    const wholeWaitMs = (settings().retrySeconds[attempts - 1] ?? 0) * 1000 * (1 + MAX_JITTER);
    const plannedMs = dueMs === undefined ? 0 : endOfStoredWait(dueMs, wholeWaitMs);
    this.held.set(seq, { chars: json.length, plannedMs, seqs });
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

  private release(seq: number): void {
    const { chars = 0, seqs = [] } = this.held.get(seq) ?? {};
    this.held.delete(seq);
    this.scope.quota.failureChars -= chars;
    for (const member of seqs) this.inBatches.delete(member);
  }

  private keyOf(seq: number): string {
    return failureKey(this.scope.id, seq);
  }
}
