const MAX_IN_FLIGHT = 256;
/** Half of the total, so that one stalled receiver leaves room for the agent's other receivers. */
const MAX_IN_FLIGHT_TO_ONE_ORIGIN = 128;
const MAX_CHARS = 64_000_000;

/**
 * The limits that all webhooks of one agent (or of the admin) share, so that more webhooks do not cost
 * more.
 */
export class Quota {
  /** The size of the failed payloads that these webhooks keep in the store. */
  failureChars = 0;
  /** The size of the events that these webhooks have read from the log and not yet sent. */
  readAheadChars = 0;
  private inFlight = 0;
  private inFlightChars = 0;
  private readonly byOrigin = new Map<string, number>();
  /** Webhooks with something to send, longest waiting first, each with its receiver's origin. */
  private readonly waiting = new Map<() => void, string>();

  get holdsTooManyFailures(): boolean {
    return this.failureChars >= MAX_CHARS;
  }

  /** Requests in flight count too, since they may fail. */
  get hasRoomForFailures(): boolean {
    return this.failureChars + this.inFlightChars < MAX_CHARS;
  }

  get hasRoomForLargeBatches(): boolean {
    return this.failureChars + this.inFlightChars + this.readAheadChars < MAX_CHARS;
  }

  maySend(origin: string): boolean {
    return this.inFlight < MAX_IN_FLIGHT && (this.byOrigin.get(origin) ?? 0) < MAX_IN_FLIGHT_TO_ONE_ORIGIN;
  }

  /** Calls back once, when a request to this origin may go. */
  whenFree(origin: string, callback: () => void): void {
    this.waiting.set(callback, origin);
  }

  /** Counts a request in flight. Call the result when it has ended. */
  take(origin: string, chars: number): () => void {
    this.count(origin, 1);
    this.inFlightChars += chars;
    return () => {
      this.inFlightChars -= chars;
      this.count(origin, -1);
      for (const [callback, wanted] of this.waiting) {
        if (this.inFlight >= MAX_IN_FLIGHT) return;
        if (!this.maySend(wanted)) continue;
        this.waiting.delete(callback);
        callback();
      }
    };
  }

  private count(origin: string, change: number): void {
    const count = (this.byOrigin.get(origin) ?? 0) + change;
    this.inFlight += change;
    if (count > 0) this.byOrigin.set(origin, count);
    else this.byOrigin.delete(origin);
  }
}
