import type { Target } from "../model/verbs.js";
import type { Avatar } from "../worlds/avatar.js";

const NEIGHBOURS = [
  [1, 0],
  [-1, 0],
  [0, 1],
  [0, -1],
] as const;
const TRIED = 4;

/** Where a test move might go, shortest first: a neighbouring cell, another place in this area, or an exit. */
export function nearbyDestinations({ self, view }: Avatar): Target[] {
  const { area, place, x, y, z } = self.position ?? {};
  const exits = view.exits.slice(0, TRIED).map((exit) => ({ area: exit.area }));
  if (place !== undefined) {
    const places = view
      .nearest({ from: self.position, except: self.id }, 100)
      .filter(({ entity: { position } }) => position?.area === area && (position?.place ?? place) !== place);
    return [...places.slice(0, TRIED).map(({ entity }) => ({ entity: entity.id })), ...exits];
  }
  const heightIsY = view.area(area)?.up === "y";
  const across = heightIsY ? z : y;
  if (x === undefined || across === undefined) return exits;
  const cells = NEIGHBOURS.map(([east, south]) => ({
    x: Math.floor(x) + east,
    [heightIsY ? "z" : "y"]: Math.floor(across) + south,
  }));
  return [...cells, ...exits];
}
