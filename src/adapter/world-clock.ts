/**
 * Clocks that differ by no more than this count as agreeing, since a world's times are cut to seconds and arrive
 * late.
 */
const AGREEING_MS = 5000;

/**
 * A world's time, carried forward on the monotonic clock. Judge the world's timestamps by it, never by
 * `Date.now()`. Until the world reports a time, it is taken to agree with this machine.
 *
 * @example clock.set(Date.parse(String(reply.headers.date))); const leftMs = expiresAt - clock.now();
 */
export class WorldClock {
  private offsetMs = Date.now() - performance.now();
  private readonly lateMs: number;

  /** A reported time that is behind by no more than `lateMs` is put down to latency, and does not move the clock. */
  constructor(lateMs = AGREEING_MS) {
    this.lateMs = lateMs;
  }

  /** In milliseconds since 1970. */
  now(): number {
    return Math.ceil(performance.now() + this.offsetMs);
  }

  /** Takes a time that the world has just reported, unless it is NaN. Returns whether the clock moved. */
  set(worldMs: number): boolean {
    const aheadMs = worldMs - this.now();
    const moves = Number.isFinite(aheadMs) && (aheadMs > 0 || aheadMs < -this.lateMs);
    if (moves) this.offsetMs += aheadMs;
    return moves;
  }

  /** Converts one of the world's timestamps to this machine's clock, which is what `saidAt` takes. */
  toLocal(worldMs: number | undefined): number | undefined {
    const skewMs = Date.now() - this.now();
    return worldMs && Math.abs(skewMs) > AGREEING_MS ? worldMs + skewMs : worldMs;
  }
}
