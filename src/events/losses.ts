import { mayEnter } from "../model/agent.js";
import { isPassing } from "../model/event.js";
import { ANY_KIND, type EventHeader, type Losses } from "../store/store.js";
import type { Interest } from "./interest.js";

const MAX_KINDS = 256;

// A kind is "<type> <world>", followed by " <agent>" for private events.
function kindOf({ type, world, agent }: EventHeader): string {
  if (type === "feed.gap") return ANY_KIND;
  return agent === undefined ? `${type} ${world}` : `${type} ${world} ${agent}`;
}

/** Returns the record of losses with these removed events added. */
export function withLost(before: Losses, events: readonly EventHeader[]): Losses {
  const losses = new Map(Object.entries(before));
  const note = (kind: string, seq: number): void =>
    void losses.set(kind, Math.max(seq, losses.get(kind) ?? 0));
  for (const event of events) note(kindOf(event), event.seq);
  // With too many kinds, the oldest private kinds are merged into the public kind of the same type and world.
  for (const [kind, seq] of losses.size > MAX_KINDS ? [...losses].sort(([, a], [, b]) => a - b) : []) {
    const [type, world, agent] = kind.split(" ");
    if (agent === undefined || losses.size <= MAX_KINDS) continue;
    losses.delete(kind);
    note(`${type} ${world}`, seq);
  }
  return Object.fromEntries(losses);
}

/**
 * Where a reader gets a `feed.gap`: at the last lost event of each lane that it could have wanted.
 * A gap comes after whatever is still held before it, so that its id is a cursor like any other.
 */
export function gapsFor(losses: Losses, { types, worlds, viewer }: Interest): number[] {
  let [lasting, passing] = [0, 0];
  for (const [kind, seq] of Object.entries(losses)) {
    const [type = "", world, agent] = kind.split(" ");
    if (world === undefined) continue;
    if (types?.includes(type) === false || worlds?.includes(world) === false) continue;
    if (viewer && (!mayEnter(viewer, world) || (agent ?? viewer.id) !== viewer.id)) continue;
    if (isPassing(type)) passing = Math.max(passing, seq);
    else lasting = Math.max(lasting, seq);
  }
  return [lasting, passing, losses[ANY_KIND] ?? 0].filter((seq) => seq > 0);
}

export const lastLoss = (losses: Losses): number => Math.max(0, ...Object.values(losses));
