import { worldNow } from "../../simulation/clock.js";

export interface Cell {
  x: number;
  y: number;
}

/** An entity that has no id yet. Fields beyond these depend on its type. */
export interface NewEntity {
  type: string;
  pos: Cell;
  [field: string]: unknown;
}

export interface WireEntity extends NewEntity {
  id: number;
}

export const STEPS = {
  up: { x: 0, y: -1 },
  right: { x: 1, y: 0 },
  down: { x: 0, y: 1 },
  left: { x: -1, y: 0 },
} as const;

export type Direction = keyof typeof STEPS;

export function neighbour(cell: Cell, direction: Direction): Cell {
  return { x: cell.x + STEPS[direction].x, y: cell.y + STEPS[direction].y };
}

/** Orthogonal steps between two cells, ignoring what is in the way. */
export function distance(from: Cell, to: Cell): number {
  return Math.abs(from.x - to.x) + Math.abs(from.y - to.y);
}

const WALKABLE_TYPES = new Set(["Avatar", "UnknownAvatar", "Bot", "AudioRoom"]);

export function isBlock(entity: NewEntity): boolean {
  return !WALKABLE_TYPES.has(entity.type);
}

export function nameOf(entity: NewEntity): string {
  return String(entity.person_name ?? entity.name ?? "");
}

/** ISO 8601 cut to whole seconds, which is all the precision the service gives. */
export function timestamp(at: Date = new Date(worldNow())): string {
  return at.toISOString().replace(/\.\d+Z$/, "Z");
}
