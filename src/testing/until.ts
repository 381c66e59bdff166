import { setTimeout as pause } from "node:timers/promises";

const POLL_MS = 10;

/** Polls until `check` gives something truthy, and returns that. `what` completes "Timed out waiting for". */
export async function until<T>(
  what: string,
  check: () => T | Promise<T>,
  timeoutMs = 10_000,
): Promise<NonNullable<T>> {
  const deadline = performance.now() + timeoutMs;
  for (;;) {
    const found = await check();
    if (found) return found;
    if (performance.now() > deadline) throw new Error(`Timed out waiting for ${what}`);
    await pause(POLL_MS);
  }
}
