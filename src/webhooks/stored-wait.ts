/**
 * When a stored wait ends, on the clock of `performance.now()`. The store can only hold a wall-clock time, and
 * that clock may have been set back since, so what remains is never taken as more than the whole wait.
 */
export function endOfStoredWait(untilMs: number, wholeWaitMs: number): number {
  return performance.now() + Math.min(Math.max(0, untilMs - Date.now()), wholeWaitMs);
}
