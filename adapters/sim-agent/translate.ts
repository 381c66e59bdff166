import { type Destination, type EntityInput, type Position, WorldgateError } from "worldgate/adapter";
import type { Occupant } from "./wire.js";

export const CITY = { id: "main", name: "Sim Agent City", width: 250, height: 200 };
export const PLAZA: Tile = { col: 125, row: 100 };

export interface Tile {
  col: number;
  row: number;
}

export type OccupantType = "player" | "bot";
export type NamedEntity = EntityInput & { name: string };

export function namedEntity(type: OccupantType, name: string): NamedEntity {
  return { id: `${type}:${name}`, kind: type === "bot" ? "bot" : "person", type, name };
}

export function positionOf({ col, row }: Partial<Tile>): Position {
  if (col === undefined || row === undefined) return { area: CITY.id };
  return { area: CITY.id, x: Math.round(col), y: Math.round(row) };
}

export function tileOf({ x, y }: Pick<Destination, "x" | "y"> = {}): Tile | undefined {
  return x === undefined || y === undefined ? undefined : { col: x, row: y };
}

/** Only known fields are kept: the others may hold tokens. */
export function toEntity(type: OccupantType, occupant: Occupant): NamedEntity | undefined {
  const name = occupant.name ?? occupant.username ?? occupant.botName;
  if (name === undefined) return undefined;
  const props = occupant.color === undefined ? {} : { color: occupant.color };
  return { ...namedEntity(type, name), position: positionOf(occupant), props };
}

export function isSame(a: Tile, b: Tile): boolean {
  return a.col === b.col && a.row === b.row;
}

export function requireCity(area: string | undefined, field: string): void {
  if (area === undefined || area === CITY.id) return;
  throw new WorldgateError("not_found", `This world has one area, "${CITY.id}". Leave the area out.`, {
    field,
  });
}

export const isInCity = ({ col, row }: Tile): boolean =>
  col >= 0 && col < CITY.width && row >= 0 && row < CITY.height;

/** The tile on which a journey ends: the one asked for, or the nearest one beside the entity. */
export function endingOf(to: Destination, from: Tile, field: string): Tile {
  requireCity(to.area, `${field}.area`);
  const tile = to.entity ? tileOf(to.entity.position) : (tileOf(to) ?? from);
  if (!tile) {
    throw new WorldgateError("unreachable", "The world does not say where that is. Use coordinates instead.");
  }
  if (!Number.isInteger(tile.col) || !Number.isInteger(tile.row)) {
    throw new WorldgateError("invalid_request", "Coordinates in this world are whole numbers.", { field });
  }
  const { col, row } = tile;
  const beside = [
    { col: col - 1, row },
    { col: col + 1, row },
    { col, row: row - 1 },
    { col, row: row + 1 },
  ];
  const distance = (other: Tile): number => Math.hypot(other.col - from.col, other.row - from.row);
  const [nearest] = (to.entity ? beside : [tile]).filter(isInCity).sort((a, b) => distance(a) - distance(b));
  if (nearest) return nearest;
  const bounds = `x runs from 0 to ${CITY.width - 1} and y from 0 to ${CITY.height - 1}`;
  throw new WorldgateError("unreachable", `(${col}, ${row}) is outside the city: ${bounds}.`);
}
