import { randomBytes } from "node:crypto";

// Ticks are unique within a process, and this random suffix makes ids unique across processes.
const PROCESS_MARK = randomBytes(5).toString("hex");

let lastTick = 0;

const LOW_DIGITS = 5;
const LOW_TICKS = 36 ** LOW_DIGITS;

/** Encodes the tick in two halves, since only small integers are quick to write in base 36. */
const encodeTick = (tick: number): string =>
  Math.floor(tick / LOW_TICKS)
    .toString(36)
    .padStart(6, "0") + (tick % LOW_TICKS).toString(36).padStart(LOW_DIGITS, "0");

/** A unique id. Ids with one prefix sort in the order in which they were made. */
export function newId(prefix: string): string {
  lastTick = Math.max(lastTick + 1, Date.now() * 1000);
  return `${prefix}_${encodeTick(lastTick)}${PROCESS_MARK}`;
}

/** Makes every later id sort after this one, which an earlier process made, even if the clock has gone back. */
export function continueAfter(id: string): void {
  const start = id.indexOf("_") + 1;
  const tick = Number.parseInt(id.slice(start, start + encodeTick(0).length), 36);
  if (Number.isSafeInteger(tick)) lastTick = Math.max(lastTick, tick);
}

/** Sorts after every id made before `timeMs`, and before every later one. */
export function idAt(prefix: string, timeMs: number): string {
  return `${prefix}_${encodeTick(Math.max(0, Math.floor(timeMs)) * 1000)}`;
}
