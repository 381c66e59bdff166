import { takeTurn } from "../common/scheduler.js";
import { Changes, MAX_TIMER_MS } from "../common/waiting.js";
import type { Entry } from "../events/entry.js";
import { WorldgateError } from "../model/errors.js";
import type { Batch, Webhook } from "../model/webhook.js";
import { batchOf } from "./batch.js";
import { Breaker } from "./breaker.js";
import type { ChatFormat } from "./chat-formats.js";
import { STORE_RETRY_MS, type WebhookContext } from "./context.js";
import { DeliveryQueue } from "./delivery-queue.js";
import { Failures } from "./failures.js";
import { type Payload, payloadOf } from "./records.js";
import type { Attempt } from "./sender.js";
import type { Subscription } from "./subscription.js";

const HOUR_MS = 3_600_000;
/** With this many retries pending, new events wait in the log. */
const MAX_PENDING_RETRIES = 10_000;
/** Serialising and signing batches takes time, and the scheduler delays a key whose turns are long. */
const MAX_TURN_MS = 0.5;

export interface SendResult {
  attempt: Attempt;
  /** The receiver accepted the request, and its reply, if any, has been handled. */
  done: boolean;
}

interface DispatcherOptions {
  /** How many requests may be in flight. It is 0 while the webhook is disabled. */
  concurrency(): number;
  batch(): Batch | undefined;
  format(): ChatFormat | undefined;
  /** The origin of the receiver's URL. */
  origin(): string;
  subscription: Subscription;
  /** Never rejects. */
  send(payload: Payload): Promise<SendResult>;
  disable(reason: string): void;
}

/**
 * Delivers one webhook's events at least once. Its durable state is a cursor and a record for each
 * failure; a success writes nothing of its own.
 */
export class Dispatcher {
  private readonly context: WebhookContext;
  private readonly options: DispatcherOptions;
  private readonly breaker: Breaker;
  private readonly failures: Failures;
  private readonly queue: DeliveryQueue;
  private readonly changes = new Changes();
  private inFlight = 0;
  /**
   * Goes up with each `resetHealth`. Attempts that began before a reset do not count towards the receiver's
   * health.
   */
  private generation = 0;
  private stopping = false;
  private readonly releases: (() => void)[] = [];
  private readonly dispatchWhenFree = (): void => this.dispatch();
  private wakeTimer: NodeJS.Timeout | undefined;

  constructor(context: WebhookContext, options: DispatcherOptions) {
    this.context = context;
    this.options = options;
    this.breaker = new Breaker(context);
    this.failures = new Failures(context);
    this.queue = new DeliveryQueue(context, {
      wanted: options.subscription.wanted,
      interest: options.subscription.interest,
      batch: options.batch,
      format: options.format,
      awaitsRetry: (seq) => this.failures.awaitsRetry(seq),
      onRead: () => this.dispatch(),
    });
  }

  async start(): Promise<void> {
    await Promise.all([this.breaker.load(), this.failures.load()]);
    await this.queue.start();
    this.dispatch();
  }

  get backlog(): Pick<Webhook, "lagEvents" | "pendingRetries" | "givenUp"> {
    const { retries, givenUpCount } = this.failures;
    return { lagEvents: this.queue.lag, pendingRetries: retries.size, givenUp: givenUpCount };
  }

  /** Gives deliveries in flight `graceMs` to end, and saves the cursor. */
  async stop(graceMs: number): Promise<void> {
    this.stopping = true;
    clearTimeout(this.wakeTimer);
    await this.changes.until(() => this.inFlight === 0, graceMs);
    this.queue.checkpoint();
  }

  /** Forgets the receiver's past failures and pauses, and makes every pending retry due now. */
  resetHealth(): void {
    this.generation++;
    this.breaker.reset();
    this.failures.retries.expedite({ evenFixed: true });
  }

  refilter(): void {
    this.queue.refilter();
  }

  failure(seq: number): Promise<Payload | undefined> {
    return this.failures.get(seq);
  }

  /** Builds the payload of one request for these events. */
  pack(entries: Entry[]): Payload | undefined {
    return this.options.batch() ? batchOf(entries) : entries.map(payloadOf)[0];
  }

  async replay(payload: Payload): Promise<void> {
    if (!this.hasRoomForRetries(false)) {
      const detail =
        "This webhook has as many events waiting for a retry as it may. Mend its receiver first.";
      throw new WorldgateError("conflict", detail);
    }
    if (!this.queue.has(payload.seq)) await this.failures.requeue([payload]);
    this.tryNow();
  }

  async replayFailed(): Promise<void> {
    await this.failures.requeueAll();
    this.tryNow();
  }

  async replayAfter(seq: number): Promise<void> {
    await this.queue.rewind(seq);
    this.failures.retries.expedite({ evenFixed: true });
    this.tryNow();
  }

  /** Starts every attempt that may go now, and sets a timer for the next one. */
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

  /**
   * Starts as many attempts as the concurrency, the breaker and the quota allow. Returns the time at which
   * the next is due, or Infinity if no timer is needed.
   */
  private startAttempts(): number {
    const { breaker, failures, queue } = this;
    const { quota } = this.context;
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
      const queueDueMs = this.hasRoomForRetries(inOrder) ? queue.dueMs : Infinity;
      const dueMs = Math.min(queueDueMs, failures.retries.nextDueMs(inOrder));
      if (dueMs > now) return dueMs;
      if (!quota.maySend(origin)) {
        quota.whenFree(origin, this.dispatchWhenFree);
        return Infinity;
      }
      const next =
        failures.retries.takeDue(now, inOrder) ?? (queueDueMs <= now ? this.pack(queue.take()) : undefined);
      if (next !== undefined)
        void this.attempt(next, quota.take(origin, typeof next === "number" ? 0 : next.json.length));
    }
    return Infinity;
  }

  /**
   * Whether one more failure could be stored. If not, new events wait in the log. When the shared quota is
   * full, a webhook with nothing pending may still send, so that other webhooks cannot block it.
   */
  private hasRoomForRetries(inOrder: boolean): boolean {
    const { size } = this.failures.retries;
    if (!this.context.quota.hasRoomForFailures) return size + this.inFlight === 0;
    return size === 0 || (!inOrder && size < MAX_PENDING_RETRIES);
  }

  /**
   * `next` is a new payload, or the log position of a stored failure. `release` frees the attempt's quota
   * slot.
   */
  private async attempt(next: number | Payload, release: () => void): Promise<void> {
    const seq = typeof next === "number" ? next : next.seq;
    const { generation, failures, queue, options } = this;
    const probe = this.breaker.open;
    this.inFlight++;
    try {
      const stored = typeof next === "number" ? await failures.get(seq) : next;
      // The webhook may have been disabled while the failure was being read.
      if (options.concurrency() === 0) return failures.retries.schedule(seq, 0);
      const payload = stored && options.subscription.allowed(stored);
      const sent = payload && (await options.send(payload));
      if (this.context.ended.aborted) return;
      if (sent && generation === this.generation) this.recordHealth(sent.attempt, probe);
      for (const each of stored?.batch?.seqs ?? [seq]) queue.acknowledge(each);
      if (!payload || !sent || sent.done) return failures.delete(seq);
      // Save the cursor in the same commit as the failure. Otherwise a crash could resend earlier events
      // after this one.
      queue.checkpoint();
      await failures.add(payload, sent.attempt);
    } catch (error) {
      this.context.log.warn("a webhook cannot read its failures", { error });
      failures.retries.schedule(seq, performance.now() + STORE_RETRY_MS);
    } finally {
      this.inFlight--;
      this.changes.notify();
      this.dispatchSoon(release);
    }
  }

  /**
   * Dispatches once, in the key's next scheduler turn, for all the attempts that have ended by then. Their
   * quota slots are freed only in that turn, so that the requests which take the slots are sent in it too.
   */
  private dispatchSoon(release: () => void): void {
    if (this.releases.push(release) > 1) return;
    void takeTurn(this.context.schedulerKey).then(() => {
      for (const each of this.releases.splice(0)) each();
      this.dispatch();
    });
  }

  private recordHealth(attempt: Attempt, probe: boolean): void {
    const { disableAfterHours } = this.context.settings();
    this.breaker.record(attempt, probe);
    if (probe && attempt.ok) this.failures.retries.expedite();
    if (attempt.gone)
      this.options.disable(
        `The receiver answered ${attempt.status} ${attempt.status === 410 ? "Gone" : "Not Found"}.`,
      );
    else if (this.breaker.failingForMs > disableAfterHours * HOUR_MS) {
      this.options.disable(`Every delivery has failed for ${disableAfterHours} hours.`);
    }
  }
}
