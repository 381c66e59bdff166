import type { StoredEvent } from "../store.js";

export const EVENT_COLUMNS = "seq, time_ms, type, world, agent, parties, body";

export type EventRow = [number, number, string, string, string | null, string | null, string];

export function toEvent([seq, timeMs, type, world, agent, parties, body]: EventRow): StoredEvent {
  return { seq, timeMs, type, world, agent: agent ?? undefined, parties: parties ?? undefined, body };
}
