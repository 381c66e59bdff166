import { takeTurn } from "../common/scheduler.js";
import { Changes, MAX_TIMER_MS } from "../common/waiting.js";
import type { Entry } from "../events/entry.js";
import { WorldgateError } from "../model/errors.js";
import type { Batch, Webhook } from "../model/webhook.js";
import type { Audience } from "./audience.js";
import { batchOf } from "./batch.js";
import { Breaker } from "./breaker.js";
import type { ChatFormat } from "./chat-formats.js";
import { type Scope, STORE_RETRY_MS } from "./context.js";
import { Failures } from "./failures.js";
import { Intake } from "./intake.js";
import { type Parcel, parcelOf } from "./records.js";
import type { Attempt } from "./sender.js";

const HOUR_MS = 3_600_000;
/** With this many retries pending, new events wait in the log. */
const MAX_PENDING_RETRIES = 10_000;
/** Writing and signing batches takes time, and a long turn would earn its owner a rest. */
const MAX_TURN_MS = 0.5;

export interface Handover {
  attempt: Attempt;
  /** The receiver took it, and whatever it replied has been dealt with. */
  done: boolean;
}

interface CourierOptions {
  /** 0 while nothing is to be sent. */
  concurrency(): number;
  batch(): Batch | undefined;
  format(): ChatFormat | undefined;
  /** Of the receiver's URL. */
  origin(): string;
  audience: Audience;
  /** Never rejects. */
  send(parcel: Parcel): Promise<Handover>;
  disable(reason: string): void;
}

/**
 * Delivers one webhook's events at least once. Its durable state is a cursor and a record for each
 * failure; a success writes nothing of its own.
 */
export class Courier {
  private readonly scope: Scope;
  private readonly options: CourierOptions;
  private readonly breaker: Breaker;
  private readonly failures: Failures;
  private readonly intake: Intake;
  private readonly changes = new Changes();
  private inFlight = 0;
  /** Counts fresh starts. An attempt from before one says nothing about the receiver since. */
  private era = 0;
  private stopping = false;
  private readonly releases: (() => void)[] = [];
  private readonly dispatchWhenFree = (): void => this.dispatch();
  private wakeTimer: NodeJS.Timeout | undefined;

  constructor(scope: Scope, options: CourierOptions) {
    this.scope = scope;
    this.options = options;
    this.breaker = new Breaker(scope);
    this.failures = new Failures(scope);
    this.intake = new Intake(scope, {
      wanted: options.audience.wanted,
      interest: options.audience.interest,
      batch: options.batch,
      format: options.format,
      awaitsRetry: (seq) => this.failures.awaitsRetry(seq),
      arrived: () => this.dispatch(),
    });
  }

  async start(): Promise<void> {
    await Promise.all([this.breaker.load(), this.failures.load()]);
    await this.intake.start();
    this.dispatch();
  }

  get backlog(): Pick<Webhook, "lagEvents" | "pendingRetries" | "givenUp"> {
    const { retries, givenUpCount } = this.failures;
    return { lagEvents: this.intake.lag, pendingRetries: retries.size, givenUp: givenUpCount };
  }

  /** Gives deliveries in flight `graceMs` to end, and saves the cursor. */
  async stop(graceMs: number): Promise<void> {
    this.stopping = true;
    clearTimeout(this.wakeTimer);
    await this.changes.until(() => this.inFlight === 0, graceMs);
    this.intake.checkpoint();
  }

  /** Forgets how the receiver has fared, and stops waiting for it. */
  startAfresh(): void {
    this.era++;
    this.breaker.reset();
    this.failures.retries.hurry({ evenRefused: true });
  }

  refilter(): void {
    this.intake.refilter();
  }

  failure(seq: number): Promise<Parcel | undefined> {
    return this.failures.get(seq);
  }

  /** What one request for these events carries. */
  pack(entries: Entry[]): Parcel | undefined {
    return this.options.batch() ? batchOf(entries) : entries.map(parcelOf)[0];
  }

  async replay(parcel: Parcel): Promise<void> {
    if (!this.hasRoomForRetries(false)) {
      const detail =
        "This webhook has as many events waiting for a retry as it may. Mend its receiver first.";
      throw new WorldgateError("conflict", detail);
    }
    if (!this.intake.has(parcel.seq)) await this.failures.owe([parcel]);
    this.tryNow();
  }

  async replayFailed(): Promise<void> {
    await this.failures.revive();
    this.tryNow();
  }

  async replayAfter(seq: number): Promise<void> {
    await this.intake.rewind(seq);
    this.failures.retries.hurry({ evenRefused: true });
    this.tryNow();
  }

  /** Starts what can be sent now, and comes back when more can. */
  dispatch(): void {
    clearTimeout(this.wakeTimer);
    const waitMs = this.startAttempts() - performance.now();
    if (waitMs !== Infinity)
      this.wakeTimer = setTimeout(() => this.dispatch(), Math.min(Math.max(0, waitMs), MAX_TIMER_MS));
  }

  private tryNow(): void {
    this.breaker.probeAtOnce();
    this.dispatch();
  }

  /** As many as the concurrency and the receiver's health allow. Returns when time alone will allow another. */
  private startAttempts(): number {
    const { breaker, failures, intake } = this;
    const { quota } = this.scope;
    const origin = this.options.origin();
    const concurrency = this.stopping ? 0 : this.options.concurrency();
    const inOrder = concurrency === 1;
    const began = performance.now();
    while (this.inFlight < Math.min(concurrency, breaker.open ? 1 : Infinity)) {
      if (performance.now() - began > MAX_TURN_MS) {
        this.dispatchSoon(() => {});
        return Infinity;
      }
      const now = performance.now();
      if (now < breaker.quietUntilMs) return breaker.quietUntilMs;
      const freshDueMs = this.hasRoomForRetries(inOrder) ? intake.dueMs : Infinity;
      const dueMs = Math.min(freshDueMs, failures.retries.nextDueMs(inOrder));
      if (dueMs > now) return dueMs;
      if (!quota.maySend(origin)) {
        quota.whenFree(origin, this.dispatchWhenFree);
        return Infinity;
      }
      const next =
        failures.retries.takeDue(now, inOrder) ?? (freshDueMs <= now ? this.pack(intake.take()) : undefined);
      if (next !== undefined)
        void this.attempt(next, quota.take(origin, typeof next === "number" ? 0 : next.json.length));
    }
    return Infinity;
  }

  /** Without room, new events wait in the log. An idle webhook never waits for its owner's others. */
  private hasRoomForRetries(inOrder: boolean): boolean {
    const { size } = this.failures.retries;
    if (!this.scope.quota.hasRoomForFailures) return size + this.inFlight === 0;
    return size === 0 || (!inOrder && size < MAX_PENDING_RETRIES);
  }

  /** `next` is fresh, or the position of a failure. `release` gives its place in the quota back. */
  private async attempt(next: number | Parcel, release: () => void): Promise<void> {
    const seq = typeof next === "number" ? next : next.seq;
    const { era, failures, intake, options } = this;
    const probe = this.breaker.open;
    this.inFlight++;
    try {
      const stored = typeof next === "number" ? await failures.get(seq) : next;
      // It may have been disabled while the record was read.
      if (options.concurrency() === 0) return failures.retries.schedule(seq, 0);
      const parcel = stored && options.audience.allowed(stored);
      const sent = parcel && (await options.send(parcel));
      if (this.scope.ended.aborted) return;
      if (sent && era === this.era) this.judge(sent.attempt, probe);
      for (const each of stored?.batch?.seqs ?? [seq]) intake.settle(each);
      if (!parcel || !sent || sent.done) return failures.delete(seq);
      // The cursor goes in the failure's commit, so that no crash can bring earlier events back behind it.
      intake.checkpoint();
      await failures.add(parcel, sent.attempt);
    } catch (error) {
      this.scope.log.warn("a webhook cannot read its failures", { error });
      failures.retries.schedule(seq, performance.now() + STORE_RETRY_MS);
    } finally {
      this.inFlight--;
      this.changes.notify();
      this.dispatchSoon(release);
    }
  }

  /**
   * Once for all the attempts that end before its owner's next turn. Their places are given back only
   * then, so that what they make room for is sent in that turn too.
   */
  private dispatchSoon(release: () => void): void {
    if (this.releases.push(release) > 1) return;
    void takeTurn(this.scope.owner).then(() => {
      for (const each of this.releases.splice(0)) each();
      this.dispatch();
    });
  }

  private judge(attempt: Attempt, probe: boolean): void {
    const { disableAfterHours } = this.scope.settings();
    this.breaker.record(attempt, probe);
    if (probe && attempt.ok) this.failures.retries.hurry();
    if (attempt.gone)
      this.options.disable(
        `The receiver answered ${attempt.status} ${attempt.status === 410 ? "Gone" : "Not Found"}.`,
      );
    else if (this.breaker.failingForMs > disableAfterHours * HOUR_MS) {
      this.options.disable(`Every delivery has failed for ${disableAfterHours} hours.`);
    }
  }
}
