import { Changes, sleep } from "../common/waiting.js";
import { WorldgateError } from "../model/errors.js";

/** At most `count` in any `perMs`. Spacing is `{count: 1, perMs: gap}`. */
export interface Rate {
  count: number;
  perMs: number;
}

const DEFAULT_MAX_WAIT_MS = 30_000;

/**
 * Holds requests back so that they stay within every given rate.
 *
 * @example
 * const pacer = new Pacer([{ count: 20, perMs: 60_000 }]);
 * await pacer.take(action.signal);
 */
export class Pacer {
  private readonly rates: readonly Rate[];
  private readonly maxWaitMs: number;
  private readonly historyLength: number;
  private readonly taken: number[] = [];
  /** Callers of `take`, in the order in which they came. */
  private readonly waiters = new Set<symbol>();
  private readonly waiterLeft = new Changes();
  private pausedUntil = 0;

  /** A wait longer than `maxWaitMs` is refused as `rate_limited` instead. */
  constructor(rates: readonly Rate[], maxWaitMs: number = DEFAULT_MAX_WAIT_MS) {
    this.rates = rates;
    this.maxWaitMs = maxWaitMs;
    this.historyLength = Math.max(0, ...rates.map((rate) => rate.count));
  }

  /** How long a request made now would have to wait. */
  get delayMs(): number {
    const freeAt = this.rates.map(({ count, perMs }) => (this.taken.at(-count) ?? -Infinity) + perMs);
    return Math.max(0, Math.max(this.pausedUntil, ...freeAt) - performance.now());
  }

  /** Resolves when a request may be sent, first come first served. An aborted call does not count against the rates. */
  async take(signal: AbortSignal): Promise<void> {
    const deadline = performance.now() + this.maxWaitMs;
    const ticket = Symbol();
    const isFirst = (): boolean => this.waiters.values().next().value === ticket;
    this.waiters.add(ticket);
    try {
      if (!isFirst()) await this.waiterLeft.until(isFirst, Infinity, signal);
      signal.throwIfAborted();
      await this.takeBy(deadline, signal);
    } finally {
      this.waiters.delete(ticket);
      this.waiterLeft.notify();
    }
  }

  /** Lets nothing through for a while, as after a `Retry-After`. */
  pause(ms: number): void {
    this.pausedUntil = Math.max(this.pausedUntil, performance.now() + ms);
  }

  private async takeBy(deadline: number, signal: AbortSignal): Promise<void> {
    for (let delay = this.delayMs; delay > 0; delay = this.delayMs) {
      if (performance.now() + delay > deadline) {
        const retryAfter = Math.ceil(delay / 1000);
        const detail = `The world's rate limit is used up, so nothing was sent. Try again in ${retryAfter} s.`;
        throw new WorldgateError("rate_limited", detail, { retryAfter });
      }
      await sleep(Math.ceil(delay), signal);
    }
    this.taken.push(performance.now());
    if (this.taken.length > this.historyLength) this.taken.shift();
  }
}
