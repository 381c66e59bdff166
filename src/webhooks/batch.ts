import { hash } from "node:crypto";
import { EVERY_WORLD, type WorldEvent } from "../model/event.js";
import type { Payload } from "./records.js";

const DIGEST_LENGTH = 16;
const BATCH_ID = /^batch_(\w+)_[0-9a-f]+$/;

/**
 * Builds one payload from several events. Its id is derived from theirs, so one id always means the same
 * events.
 */
export function batchOf(members: readonly { seq: number; event: WorldEvent }[]): Payload | undefined {
  const [first] = members;
  if (!first) return undefined;
  const events = members.map(({ event }) => event);
  const digest = hash("sha256", events.map(({ id }) => id).join()).slice(0, DIGEST_LENGTH);
  return {
    seq: first.seq,
    id: `${first.event.id.replace("evt", "batch")}_${digest}`,
    world: EVERY_WORLD,
    json: JSON.stringify({ type: "batch", events }),
    attempts: 0,
    batch: { seqs: members.map(({ seq }) => seq), worlds: [...new Set(events.map(({ world }) => world))] },
  };
}

/** The id of a batch's first event, under whose position a failed batch is kept. Any other id is returned as it is. */
export const firstEventOf = (id: string): string => id.replace(BATCH_ID, "evt_$1");

/** The payload without the events of worlds that are not allowed, or undefined if none is left. */
export function withinWorlds(payload: Payload, allowed: (world: string) => boolean): Payload | undefined {
  const { batch } = payload;
  if (!batch) return allowed(payload.world) ? payload : undefined;
  if (batch.worlds.every(allowed)) return payload;
  const { events } = JSON.parse(payload.json) as { events: WorldEvent[] };
  const rest = batchOf(
    events.flatMap((event, index) => (allowed(event.world) ? { seq: batch.seqs[index] ?? 0, event } : [])),
  );
  // The batch stays stored under its original first event, so the part of the id that names that event is
  // kept.
  const id = payload.id.slice(0, -DIGEST_LENGTH) + rest?.id.slice(-DIGEST_LENGTH);
  return rest && { ...payload, id, json: rest.json, batch: rest.batch };
}
