import { setImmediate as nextTurn } from "node:timers/promises";
import type { EventLog } from "./event-log.js";

interface Retention {
  maxAgeMs: number;
  maxBytes: number;
}

/** Removes old events in slices. Those after `keepAfter` are still owed to someone, and go only for size. */
export async function trimLog(
  log: EventLog,
  { maxAgeMs, maxBytes }: Retention,
  keepAfter: number,
  signal: AbortSignal,
): Promise<void> {
  const rule = { beforeMs: Date.now() - maxAgeMs, keepAfter, maxBytes };
  while (!signal.aborted && (await log.store.trimEvents(rule)) > 0) {
    log.forgetBefore((await log.store.bounds()).oldest);
    await nextTurn();
  }
}
