import { hash } from "node:crypto";
import { EVERY_WORLD, type WorldEvent } from "../model/event.js";
import type { Parcel } from "./records.js";

const DIGEST_LENGTH = 16;
const BATCH_ID = /^batch_(\w+)_[0-9a-f]+$/;

/** One request for several events. Its id is made from theirs, so the same id always has the same events. */
export function batchOf(members: readonly { seq: number; event: WorldEvent }[]): Parcel | undefined {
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

/** The parcel without the events of worlds that are not allowed, or undefined if none is left. */
export function withinWorlds(parcel: Parcel, allowed: (world: string) => boolean): Parcel | undefined {
  const { batch } = parcel;
  if (!batch) return allowed(parcel.world) ? parcel : undefined;
  if (batch.worlds.every(allowed)) return parcel;
  const { events } = JSON.parse(parcel.json) as { events: WorldEvent[] };
  const rest = batchOf(
    events.flatMap((event, index) => (allowed(event.world) ? { seq: batch.seqs[index] ?? 0, event } : [])),
  );
  // It stays on record under its former first event, which the start of its id names.
  const id = parcel.id.slice(0, -DIGEST_LENGTH) + rest?.id.slice(-DIGEST_LENGTH);
  return rest && { ...parcel, id, json: rest.json, batch: rest.batch };
}
