import type { Condition, Tile } from "../wire.js";
import type { Atlas, Edge } from "./atlas.js";
import { type Amounts, afterPaying, NOTHING } from "./conditions.js";

// Far above what the game's few keys and tolls can produce.
const MAX_WAYS_PER_TILE = 256;

/** One way of reaching a tile. */
interface Way {
  tile: Tile;
  spent: Amounts;
  last?: { edge: Edge; before: Way };
}

export interface Path {
  edges: Edge[];
  spent: Amounts;
}

export type Permit = (condition: Condition, spent: Amounts) => boolean;

function costsNoMore(a: Amounts, b: Amounts): boolean {
  if (a === b) return true;
  for (const [code, amount] of a) if (amount > (b.get(code) ?? 0)) return false;
  return true;
}

function cross({ conditions }: Edge, before: Amounts, permit: Permit): Amounts | undefined {
  let spent = before;
  for (const condition of conditions) {
    // An edge's costs add up. Its other conditions are checked against what was carried before paying.
    if (!permit(condition, condition.operator === "cost" ? spent : before)) return undefined;
    spent = afterPaying(condition, spent);
  }
  return spent;
}

function retrace(end: Way): Path {
  const edges: Edge[] = [];
  for (let step = end.last; step; step = step.before.last) edges.push(step.edge);
  return { edges: edges.reverse(), spent: end.spent };
}

/**
 * Finds the quickest path to any goal, and the cheapest among equally quick ones. Every edge takes the same
 * time, so the search is breadth-first. A tile is revisited only by a path that has spent less of something,
 * since a slower path that keeps a key may be the only one through a later door.
 */
export function search(atlas: Atlas, from: Tile, goals: ReadonlySet<Tile>, permit: Permit): Path | undefined {
  const spendings = new Map<Tile, Amounts[]>([[from, [NOTHING]]]);
  let frontier: Way[] = [{ tile: from, spent: NOTHING }];
  while (frontier.length > 0) {
    const arrived = frontier.filter(({ tile }) => goals.has(tile));
    if (arrived.length > 0) {
      return retrace(arrived.reduce((best, way) => (costsNoMore(way.spent, best.spent) ? way : best)));
    }
    const next: Way[] = [];
    for (const before of frontier) {
      for (const edge of atlas.edgesFrom(before.tile)) {
        const spent = cross(edge, before.spent, permit);
        const earlier = spendings.get(edge.to) ?? [];
        if (!spent || earlier.length >= MAX_WAYS_PER_TILE) continue;
        if (earlier.some((other) => costsNoMore(other, spent))) continue;
        earlier.push(spent);
        spendings.set(edge.to, earlier);
        next.push({ tile: edge.to, spent, last: { edge, before } });
      }
    }
    frontier = next;
  }
  return undefined;
}
