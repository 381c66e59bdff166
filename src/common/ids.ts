import { randomBytes } from "node:crypto";

// Ticks never repeat within a process, and this keeps processes apart.
const PROCESS_MARK = randomBytes(5).toString("hex");

let lastTick = 0;

const encodeTick = (tick: number): string => tick.toString(36).padStart(11, "0");

/** A unique id. Ids with one prefix sort in the order in which they were made. */
export function newId(prefix: string): string {
  lastTick = Math.max(lastTick + 1, Date.now() * 1000);
  return `${prefix}_${encodeTick(lastTick)}${PROCESS_MARK}`;
}

/** Sorts after every id made before `timeMs`, and before every later one. */
export function idAt(prefix: string, timeMs: number): string {
  return `${prefix}_${encodeTick(Math.max(0, Math.floor(timeMs)) * 1000)}`;
}
