import { RecentMap } from "../common/recent.js";
import { queuedTurns } from "../common/scheduler.js";
import { WorldgateError } from "../model/errors.js";
import type { Limits } from "../model/limits.js";

const BURST_SECONDS = 10;
/** How much work a key may have queued, on top of one entry for each stream and webhook that it may have. */
const MAX_QUEUED = 5000;
const MAX_BUCKETS = 100_000;

interface Bucket {
  tokens: number;
  atMs: number;
}

/** Limits each key's request rate and open streams, over REST and MCP alike. `callerId` is a `Caller`'s `id`. */
export class RateLimiter {
  private readonly limits: () => Limits;
  private readonly buckets = new RecentMap<Bucket>(MAX_BUCKETS);
  private readonly slotsInUse = new Map<string, number>();

  constructor(limits: () => Limits) {
    this.limits = limits;
  }

  /** Open streams and waiting requests, of all keys together. */
  get open(): number {
    return [...this.slotsInUse.values()].reduce((sum, count) => sum + count, 0);
  }

  /** Counts one request, or throws `rate_limited`. A refused request costs nothing. */
  countRequest(callerId: string): void {
    const { requestsPerSecond: rate, streams, webhooks } = this.limits();
    if (queuedTurns(callerId) >= streams + webhooks + MAX_QUEUED) {
      const detail = "This key has more requests waiting than the gateway can serve. Let them finish first.";
      throw new WorldgateError("rate_limited", detail, { retryAfter: 1 });
    }
    const now = performance.now();
    let bucket = this.buckets.get(callerId);
    if (!bucket) {
      bucket = { tokens: Infinity, atMs: now };
      this.buckets.set(callerId, bucket);
    }
    bucket.tokens = Math.min(rate * BURST_SECONDS, bucket.tokens + ((now - bucket.atMs) * rate) / 1000);
    bucket.atMs = now;
    if (bucket.tokens < 1) {
      const detail = `This key is over its limit of ${rate} request(s) a second. Pause, and use "wait" or a stream rather than polling.`;
      throw new WorldgateError("rate_limited", detail, { retryAfter: 1 });
    }
    bucket.tokens--;
  }

  /** Takes a slot for a stream or a waiting request, or throws `rate_limited`. Call the result once to free it. */
  acquireSlot(callerId: string): () => void {
    const { streams } = this.limits();
    if ((this.slotsInUse.get(callerId) ?? 0) >= streams) {
      const detail = `This key is at its limit of ${streams} open stream(s) and waiting request(s). Close one, or ask with wait=0.`;
      throw new WorldgateError("rate_limited", detail, { retryAfter: 1 });
    }
    this.count(callerId, 1);
    return () => this.count(callerId, -1);
  }

  private count(callerId: string, change: number): void {
    const count = (this.slotsInUse.get(callerId) ?? 0) + change;
    if (count > 0) this.slotsInUse.set(callerId, count);
    else this.slotsInUse.delete(callerId);
  }
}
