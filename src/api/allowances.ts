import { RecentMap } from "../common/recent.js";
import { queuedTurns } from "../common/scheduler.js";
import { WorldgateError } from "../model/errors.js";
import type { Limits } from "../model/limits.js";

const SAVED_SECONDS = 10;
/** Beyond its streams and webhooks, which each wait for a turn when an event comes. */
const MAX_QUEUED = 5000;
const MAX_BUCKETS = 100_000;

interface Bucket {
  tokens: number;
  atMs: number;
}

/** What each key may use, whichever transport it comes by. A `holder` is a `Caller`'s. */
export class Allowances {
  private readonly limits: () => Limits;
  private readonly buckets = new RecentMap<Bucket>(MAX_BUCKETS);
  private readonly held = new Map<string, number>();

  constructor(limits: () => Limits) {
    this.limits = limits;
  }

  /** Open streams and waiting requests, of all keys together. */
  get open(): number {
    return [...this.held.values()].reduce((sum, count) => sum + count, 0);
  }

  /** Counts one request, or throws `rate_limited`. A refused request costs nothing. */
  spend(holder: string): void {
    const { requestsPerSecond: rate, streams, webhooks } = this.limits();
    if (queuedTurns(holder) >= streams + webhooks + MAX_QUEUED) {
      const detail = "This key has more requests waiting than the gateway can serve. Let them finish first.";
      throw new WorldgateError("rate_limited", detail, { retryAfter: 1 });
    }
    const now = performance.now();
    let bucket = this.buckets.get(holder);
    if (!bucket) {
      bucket = { tokens: Infinity, atMs: now };
      this.buckets.set(holder, bucket);
    }
    bucket.tokens = Math.min(rate * SAVED_SECONDS, bucket.tokens + ((now - bucket.atMs) * rate) / 1000);
    bucket.atMs = now;
    if (bucket.tokens < 1) {
      const detail = `This key is over its limit of ${rate} request(s) a second. Pause, and use "wait" or a stream rather than polling.`;
      throw new WorldgateError("rate_limited", detail, { retryAfter: 1 });
    }
    bucket.tokens--;
  }

  /** Takes a place for a stream or a waiting request, or throws `rate_limited`. Call the result once to free it. */
  hold(holder: string): () => void {
    const { streams } = this.limits();
    if ((this.held.get(holder) ?? 0) >= streams) {
      const detail = `This key is at its limit of ${streams} open stream(s) and waiting request(s). Close one, or ask with wait=0.`;
      throw new WorldgateError("rate_limited", detail, { retryAfter: 1 });
    }
    this.count(holder, 1);
    return () => this.count(holder, -1);
  }

  private count(holder: string, change: number): void {
    const count = (this.held.get(holder) ?? 0) + change;
    if (count > 0) this.held.set(holder, count);
    else this.held.delete(holder);
  }
}
