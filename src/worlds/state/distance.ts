import type { Area, Entity, Position } from "../../model/entity.js";
import { areasOf } from "./entity-table.js";

/** Projects a position onto the map of its area, by dropping the axis of height. */
export function onMap({ x, y, z }: Position, up: Area["up"]): { x: number; y: number } | undefined {
  const down = up === "y" ? z : y;
  return x === undefined || down === undefined ? undefined : { x, y: down };
}

/** The straight-line distance. Without coordinates, it is 0 within one room or place, and otherwise Infinity. */
export function gapBetween(
  a: Pick<Entity, "position" | "areas">,
  b: Pick<Entity, "position" | "areas">,
): number {
  const [from, to] = [a.position, b.position];
  if (from?.place !== undefined && from.place === to?.place) return 0;
  if (from?.x === undefined || from.y === undefined || to?.x === undefined || to.y === undefined) {
    const together = from?.place === to?.place && areasOf(a).some((area) => areasOf(b).includes(area));
    return together ? 0 : Infinity;
  }
  if (from.area !== to.area) return Infinity;
  const dz = from.z === undefined || to.z === undefined ? 0 : from.z - to.z;
  return Math.hypot(from.x - to.x, from.y - to.y, dz);
}
