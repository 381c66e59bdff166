import { setTimeout as sleep } from "node:timers/promises";

const MAX_SLOWNESS = 4;

/** Sleeps, and wakes early without an error when `signal` aborts. */
export const pause = (ms, signal) => sleep(ms, undefined, { signal }).catch(() => {});

/** Runs `step` again and again, `gapMs()` apart, until `signal` aborts. */
export async function repeat(signal, gapMs, step) {
  while (!signal.aborted) {
    await step();
    await pause(gapMs(), signal);
  }
}

/** Resolves to the first truthy result of `probe`. Throws when `signal` aborts. */
export async function until(signal, probe) {
  for (;;) {
    signal.throwIfAborted();
    const result = await probe();
    if (result) return result;
    await pause(25, signal);
  }
}

/** Traffic slows down by this factor on a slow machine, which it would only choke. A gateway's start-up shows how slow. */
export const slownessOf = (startUpMs) => Math.min(Math.max(startUpMs / 1000, 1), MAX_SLOWNESS);
