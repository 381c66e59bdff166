import {
  type Destination,
  type EntityInput,
  type Ground,
  type View,
  WorldgateError,
} from "worldgate/adapter";
import type { Mirror } from "./mirror.js";
import { AREA } from "./translate.js";

export interface Cell {
  x: number;
  y: number;
}

type Facing = "up" | "down" | "left" | "right";

const SIDES: readonly Cell[] = [
  { x: -1, y: 0 },
  { x: 1, y: 0 },
  { x: 0, y: 1 },
  { x: 0, y: -1 },
];
const MAX_SEARCH_RADIUS = 200;

export const steps = (a: Cell, b: Cell): number => Math.abs(a.x - b.x) + Math.abs(a.y - b.y);

export const isAmong = (cell: Cell, cells: Cell[]): boolean =>
  cells.some((other) => steps(cell, other) === 0);

export function facing(from: Cell, to: Cell): Facing {
  if (Math.abs(to.x - from.x) >= Math.abs(to.y - from.y)) return to.x < from.x ? "left" : "right";
  return to.y < from.y ? "up" : "down";
}

export function cellOf({ id, position }: EntityInput): Cell {
  if (position?.x !== undefined && position.y !== undefined) return { x: position.x, y: position.y };
  throw new WorldgateError("unreachable", `Entity ${id} has no position. Move to coordinates instead.`);
}

export function requireMainArea(area: string | undefined, field: string): void {
  if (area === undefined || area === AREA) return;
  const detail = `There is no area ${JSON.stringify(area)}. This world has one, "${AREA}".`;
  throw new WorldgateError("not_found", detail, { field });
}

/** The cells exactly `radius` away from the centre along their longer axis. */
function* ring(centre: Cell, radius: number): Iterable<Cell> {
  for (let dy = -radius; dy <= radius; dy++) {
    const stride = Math.abs(dy) === radius ? 1 : 2 * radius;
    for (let dx = -radius; dx <= radius; dx += stride) yield { x: centre.x + dx, y: centre.y + dy };
  }
}

/** Answers questions about cells from local state. `me` is a bot that does not count as in the way. */
export class Grid {
  private readonly view: View;
  private readonly mirror: Mirror;

  constructor(view: View, mirror: Mirror) {
    this.view = view;
    this.mirror = mirror;
  }

  get centre(): Cell {
    const middle = (size: number): number => (Number.isFinite(size) ? Math.floor(size / 2) : 0);
    return { x: middle(this.mirror.size.cols), y: middle(this.mirror.size.rows) };
  }

  groundAt(cell: Cell): Ground {
    if (!this.contains(cell)) return "outside";
    return this.mirror.blocks.has(cell.x, cell.y) ? "blocked" : "open";
  }

  /** Throws unless a bot could stand on the cell. */
  private requireOpen({ x, y }: Cell): void {
    if (!Number.isInteger(x) || !Number.isInteger(y)) {
      throw new WorldgateError("invalid_request", "Coordinates in this world are whole numbers.");
    }
    this.requireInside({ x, y }, "unreachable");
    const block = this.blockAt({ x, y });
    if (!block) return;
    const free = this.freeNear({ x, y });
    const advice = free ? `The nearest free cell is (${free.x}, ${free.y}).` : "Choose another cell.";
    throw new WorldgateError("unreachable", `(${x}, ${y}) is blocked by entity ${block.id}. ${advice}`);
  }

  /**
   * Throws unless a block could be built on the cell. It avoids `unreachable`, which suggests a failed move.
   */
  requireBuildable({ x, y }: Cell): void {
    this.requireInside({ x, y }, "invalid_request");
    const block = this.blockAt({ x, y });
    if (!block) return;
    const free = this.freeNear({ x, y });
    const advice = `Build on a free cell${free ? `, such as (${free.x}, ${free.y})` : ""}.`;
    throw new WorldgateError(
      "conflict",
      `(${x}, ${y}) already holds the ${block.type} ${block.id}. ${advice}`,
    );
  }

  freeNear(centre: Cell, except: Cell[] = []): Cell | undefined {
    for (let radius = 0; radius <= MAX_SEARCH_RADIUS; radius++) {
      const free = [...ring(centre, radius)].filter((cell) => this.isFree(cell) && !isAmong(cell, except));
      if (free.length > 0) return nearestFirst(free, centre)[0];
    }
    return undefined;
  }

  /** Where a move may end, best first. Throws if nowhere. */
  endings({ x, y, area, entity }: Destination, from: Cell, me?: string): Cell[] {
    requireMainArea(area, "to.area");
    if (x !== undefined && y !== undefined) {
      this.requireOpen({ x, y });
      return [{ x, y }];
    }
    if (!entity || entity.id === me) return [from];
    const target = cellOf(entity);
    const around = nearestFirst([...ring(target, 1)], from).sort(
      (a, b) => steps(a, target) - steps(b, target),
    );
    // A zone is an area to be in, and its position is its top left corner.
    const inside =
      entity.kind === "zone" ? [target, ...around.filter(({ x, y }) => x >= target.x && y >= target.y)] : [];
    const free = [...inside, ...around].filter((cell) => this.isFree(cell, me));
    if (free.length > 0) return free;
    const detail = `Every cell beside entity ${entity.id} is taken. Move to coordinates near (${target.x}, ${target.y}).`;
    throw new WorldgateError("unreachable", detail);
  }

  /** The cells from which a bot can work on `target`, best first. Occupied cells come last. */
  workplaces(target: Cell, from: Cell, me: string): Cell[] {
    if (steps(from, target) === 1) return [from];
    const sides = SIDES.map(({ x, y }) => ({ x: target.x + x, y: target.y + y }));
    const open = nearestFirst(sides, from).filter((cell) => this.contains(cell) && !this.blockAt(cell));
    if (open.length > 0) return open.sort((a, b) => Number(this.isFree(b, me)) - Number(this.isFree(a, me)));
    const detail = `(${target.x}, ${target.y}) has blocks on all four sides, and a bot must stand beside it.`;
    throw new WorldgateError("unreachable", detail);
  }

  private requireInside({ x, y }: Cell, code: "unreachable" | "invalid_request"): void {
    if (this.contains({ x, y })) return;
    const { cols, rows } = this.mirror.size;
    const detail = `(${x}, ${y}) is outside the world: x runs from 0 to ${cols - 1}, and y from 0 to ${rows - 1}.`;
    throw new WorldgateError(code, detail);
  }

  private contains({ x, y }: Cell): boolean {
    return x >= 0 && y >= 0 && x < this.mirror.size.cols && y < this.mirror.size.rows;
  }

  private blockAt({ x, y }: Cell): EntityInput | undefined {
    return this.view.at(AREA, x, y).find(({ kind }) => kind === "object");
  }

  private isFree(cell: Cell, me?: string): boolean {
    return (
      this.contains(cell) &&
      this.view.at(AREA, cell.x, cell.y).every(({ id, kind }) => kind === "zone" || id === me)
    );
  }
}

function nearestFirst(cells: Cell[], to: Cell): Cell[] {
  return cells.sort((a, b) => steps(a, to) - steps(b, to));
}
