import { setTimeout as pause } from "node:timers/promises";

const MIN_PAUSE_MS = 10;
const MAX_PAUSE_MS = 100;

/** Polls until `check` gives something truthy, and returns that. `what` completes "Timed out waiting for". */
export async function until<T>(
  what: string,
  check: () => T | Promise<T>,
  timeoutMs = 10_000,
): Promise<NonNullable<T>> {
  const began = performance.now();
  for (;;) {
    const found = await check();
    if (found) return found;
    const waitedMs = performance.now() - began;
    if (waitedMs > timeoutMs) throw new Error(`Timed out waiting for ${what}`);
    // A long wait polls less often, to leave the processor to the work that it waits for.
    await pause(Math.min(Math.max(waitedMs / 5, MIN_PAUSE_MS), MAX_PAUSE_MS));
  }
}
