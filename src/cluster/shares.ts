import type { Roster } from "../store/peers.js";
import type { DutyKind } from "./duties.js";

/** A node claims a numbered slot, as if it were a duty, once it can run duties. Only those nodes count when duties
 * are shared out, so a node that fails to start takes no work from the others. */
export const READY_SLOT = "seat:";

interface Share {
  /** The node gives up any duties above this number. */
  keep: number;
  /** The node takes free duties up to this number. */
  take: number;
}

/** The nodes that take duties: those that are ready and are not stopping. */
export function readyNodesIn({ owners, leaving }: Roster): number[] {
  return Object.entries(owners).flatMap(([duty, node]) =>
    duty.startsWith(READY_SLOT) && !leaving.includes(node) ? node : [],
  );
}

/** One node's part of the `wanted` duties. Parts end up at most one apart, with no more moves than that takes. */
export function shareOf(self: number, roster: Roster, kind: DutyKind, wanted: readonly string[]): Share {
  const others = readyNodesIn(roster).filter((node) => node !== self);
  const even = wanted.length / (others.length + 1);
  const [least, most] = [Math.floor(even), Math.ceil(even)];
  let left = wanted.filter((id) => (roster.owners[`${kind}:${id}`] ?? self) === self).length;
  let sparedByNewer = 0;
  for (const node of others) {
    const held = Object.entries(roster.owners).filter(
      ([duty, owner]) => owner === node && duty.startsWith(`${kind}:`),
    ).length;
    if (held < least) left -= least - held;
    // When several nodes could give up a duty, the newest one does.
    else if (node > self) sparedByNewer += held - least;
  }
  const bounded = (count: number): number => Math.max(least, Math.min(most, count));
  return { keep: bounded(left + sparedByNewer), take: bounded(left) };
}
