import type { Roster } from "../store/peers.js";
import type { DutyKind } from "./duties.js";

/** A node takes a seat once it is ready for duties, so one that fails to start makes nobody give any up. */
export const SEAT = "seat:";

interface Share {
  /** It gives up what it has above this. */
  keep: number;
  /** It takes free duties up to this. */
  take: number;
}

/** The nodes that take duties: seated, and not on their way out. */
export function sharersIn({ owners, leaving }: Roster): number[] {
  return Object.entries(owners).flatMap(([duty, node]) =>
    duty.startsWith(SEAT) && !leaving.includes(node) ? node : [],
  );
}

/** One node's part of the `wanted` duties. Parts end up at most one apart, with no more moves than that takes. */
export function shareOf(self: number, roster: Roster, kind: DutyKind, wanted: readonly string[]): Share {
  const others = sharersIn(roster).filter((node) => node !== self);
  const even = wanted.length / (others.length + 1);
  const [least, most] = [Math.floor(even), Math.ceil(even)];
  let left = wanted.filter((id) => (roster.owners[`${kind}:${id}`] ?? self) === self).length;
  let sparedByNewer = 0;
  for (const node of others) {
    const held = Object.entries(roster.owners).filter(
      ([duty, owner]) => owner === node && duty.startsWith(`${kind}:`),
    ).length;
    if (held < least) left -= least - held;
    // Of those that could spare one, the newest does.
    else if (node > self) sparedByNewer += held - least;
  }
  const bounded = (count: number): number => Math.max(least, Math.min(most, count));
  return { keep: bounded(left + sparedByNewer), take: bounded(left) };
}
