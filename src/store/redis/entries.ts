import type { NewEvent, StoredEvent } from "../store.js";

type Head = [timeMs: number, type: string, world: string, agent: string | null, parties: string | null];

/** A stream entry as Redis returns it: the id, then `h` and `b` with their values. */
export type StreamEntry = [id: string, fields: string[]];

/** Everything but the body, with the time first so that the trimming script can read it. */
export function headOf({ timeMs, type, world, agent, parties }: NewEvent): string {
  // A script that fails halfway is not undone, so nothing unfit may reach one.
  if (!Number.isSafeInteger(timeMs) || typeof type !== "string" || typeof world !== "string") {
    throw new TypeError("An event needs a time, a type and a world");
  }
  return JSON.stringify([timeMs, type, world, agent, parties]);
}

export function toEvent([id, [, head = "", , body = ""]]: StreamEntry): StoredEvent {
  const [timeMs, type, world, agent, parties] = JSON.parse(head) as Head;
  return {
    seq: Number.parseInt(id, 10),
    timeMs,
    type,
    world,
    agent: agent ?? undefined,
    parties: parties ?? undefined,
    body,
  };
}
