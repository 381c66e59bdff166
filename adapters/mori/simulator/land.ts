import { EventEmitter } from "node:events";
import { DIRT } from "./items.js";

export interface Spot {
  x: number;
  y: number;
}

export interface Figure extends Spot {
  netId: number;
  name: string;
}

/** Rows of tiles by world name: `#` is solid, `-` a platform, `D` the main door, and anything else open. */
export type Maps = Record<string, string[]>;

export const MAPS: Maps = {
  START: [
    "........................",
    "..................###...",
    "..................#.#...",
    "..........#.......###...",
    "..........#.............",
    "..D.......#.............",
    "########################",
  ],
  GARDEN: ["............", "......##....", ".D..........", "############"],
};

const FOREGROUNDS: Record<string, number> = { D: 6, "-": 102 };

/** One game world. It emits `objects` when an item is dropped or taken. */
export class Land extends EventEmitter<{ objects: [] }> {
  readonly name: string;
  readonly width: number;
  readonly height: number;
  readonly door: Spot;
  /** Whether each tile is solid, indexed by `y * width + x`. */
  readonly solid: boolean[];
  readonly figures = new Set<Figure>();
  /** The dropped items, with their positions in pixels. */
  readonly objects: (Spot & { uid: number; item_id: number; count: number })[] = [];
  lastNetId = 0;
  lastObjectUid = 0;
  private readonly drawn: string[];

  constructor(name: string, rows: string[]) {
    super();
    const tiles = [...rows.join("")];
    this.name = name;
    this.drawn = tiles;
    this.height = rows.length;
    this.width = tiles.length / rows.length;
    this.solid = tiles.map((tile) => tile === "#");
    this.door = this.spotOf(Math.max(0, tiles.indexOf("D")));
  }

  /** The foreground item of each tile. */
  get foregrounds(): number[] {
    return this.drawn.map((tile, index) => (this.solid[index] ? DIRT : (FOREGROUNDS[tile] ?? 0)));
  }

  isOpen({ x, y }: Spot): boolean {
    return x >= 0 && x < this.width && this.solid[y * this.width + x] === false;
  }

  connects(from: Spot, to: Spot): boolean {
    const tile = { x: Math.floor(to.x), y: Math.floor(to.y) };
    return (
      (tile.x === Math.floor(from.x) && tile.y === Math.floor(from.y)) || this.path(from, tile).length > 0
    );
  }

  /** The steps of a shortest path. There are none where there is no way. */
  path(from: Spot, to: Spot): Spot[] {
    const indexOf = ({ x, y }: Spot): number => Math.floor(y) * this.width + Math.floor(x);
    if (!this.isOpen(to)) return [];
    const towardsGoal = new Map<number, Spot | undefined>([[indexOf(to), undefined]]);
    for (const index of towardsGoal.keys()) {
      const { x, y } = this.spotOf(index);
      for (const next of [-1, 1].flatMap((d) => [
        { x: x + d, y },
        { x, y: y + d },
      ])) {
        if (this.isOpen(next) && !towardsGoal.has(indexOf(next))) towardsGoal.set(indexOf(next), { x, y });
      }
    }
    const steps: Spot[] = [];
    for (let at = towardsGoal.get(indexOf(from)); at; at = towardsGoal.get(indexOf(at))) steps.push(at);
    return steps;
  }

  private spotOf(index: number): Spot {
    return { x: index % this.width, y: Math.floor(index / this.width) };
  }
}
