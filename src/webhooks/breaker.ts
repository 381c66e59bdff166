import { backoffMs } from "../common/backoff.js";
import type { Attempt } from "./sender.js";

const FAILURES_TO_OPEN = 5;
const MAX_PROBE_GAP_MS = 60_000;

/** Tracks a receiver's health. One that keeps failing gets single, ever rarer probes instead of a flood. */
export class Breaker {
  /** Nothing is to be sent before this time. */
  quietUntilMs = 0;
  private readonly firstGapMs: number;
  private failuresInARow = 0;
  private probes = 0;

  constructor(firstGapMs: number) {
    this.firstGapMs = firstGapMs;
  }

  get open(): boolean {
    return this.failuresInARow >= FAILURES_TO_OPEN;
  }

  /** `probe` says that the attempt began while the breaker was open. */
  record(attempt: Attempt, probe: boolean): void {
    if (attempt.ok) {
      this.failuresInARow = 0;
      this.probes = 0;
      return;
    }
    this.failuresInARow++;
    if (probe) this.probes++;
    const gap = this.open ? backoffMs(this.probes, this.firstGapMs, MAX_PROBE_GAP_MS) : 0;
    this.quietUntilMs = Math.max(this.quietUntilMs, Date.now() + Math.max(gap, attempt.retryAfterMs ?? 0));
  }
}
