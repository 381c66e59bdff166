import { takeTurn } from "../common/scheduler.js";
import { type Filter, typesMatching } from "../model/filter.js";
import type { Entry } from "./entry.js";
import type { EventLog } from "./event-log.js";
import type { EntryTest } from "./filter.js";

const MAX_WAITING = 1000;

/** An event that a listen's filter left out, and that is kept for a later listen. */
export interface Waiting {
  seq: number;
  type: string;
  world: string;
  /**
   * Marks an item that stands for every event of this type and world that overflowed the list. It is given
   * as a `feed.gap`.
   */
  lost?: boolean | undefined;
}

/** The list with the event added. If that overfills it, the oldest is marked as lost. */
export function addWaiting(list: Waiting[], { seq, type, world }: Entry): Waiting[] {
  const added = [...list, { seq, type, world }];
  const oldest = added.find(({ lost }) => !lost);
  if (!oldest || countWaiting(added) <= MAX_WAITING) return added;
  return added
    .filter((each) => !(each.lost && each.type === oldest.type && each.world === oldest.world))
    .map((each): Waiting => (each === oldest ? { ...each, lost: true } : each));
}

export const countWaiting = (list: readonly Waiting[]): number => list.filter(({ lost }) => !lost).length;

/** Up to `limit` events of the list that the filter accepts, oldest first, and the rest of the list. */
export async function takeWaiting(
  log: EventLog,
  list: readonly Waiting[],
  {
    agent,
    filter,
    wanted,
    limit,
    maxChars,
  }: { agent: string; filter: Filter; wanted: EntryTest; limit: number; maxChars: number },
): Promise<{ taken: Entry[]; left: Waiting[] }> {
  const types = filter.types?.flatMap<string>(typesMatching);
  const taken: Entry[] = [];
  const left: Waiting[] = [];
  let chars = 0;
  for (const item of list) {
    const { seq, type, world } = item;
    const mayMatch = (types?.includes(type) ?? true) && (filter.worlds?.includes(world) ?? true);
    if (!mayMatch || taken.length >= limit || chars >= maxChars) {
      left.push(item);
      continue;
    }
    await takeTurn(agent);
    const entry = item.lost ? undefined : await log.get(seq, { types: [type] });
    if (entry && wanted(entry)) {
      taken.push(entry);
      chars += entry.body.length;
    } else if (entry || filter.match !== undefined) {
      left.push(item);
    } else {
      // One gap serves for a run of lost events.
      if (taken.at(-1)?.type === "feed.gap") taken.pop();
      taken.push(log.gapAt(seq));
    }
  }
  return { taken, left };
}
