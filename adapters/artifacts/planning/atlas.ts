import type { Condition, Tile } from "../wire.js";

/** One five-second step or transition, with the conditions for taking it. */
export interface Edge {
  kind: "walk" | "transition";
  to: Tile;
  conditions: readonly Condition[];
}

const DIRECTIONS = [
  [0, -1],
  [1, 0],
  [0, 1],
  [-1, 0],
] as const;

const keyOf = (layer: string, x: number, y: number): string => `${layer} ${x} ${y}`;
const isOpen = (tile: Tile | undefined): tile is Tile => tile !== undefined && tile.access.type !== "blocked";
// `teleportation` is the game's older name for `restricted`.
const isEnclosed = ({ access }: Tile): boolean => ["restricted", "teleportation"].includes(access.type);

/** The map at one moment, as a graph. */
export class Atlas {
  readonly tiles: readonly Tile[];
  readonly layers: readonly string[];
  /** The layers in which merely stepping on some tile costs something. */
  readonly tolledLayers: ReadonlySet<string>;
  private readonly byId: Map<number, Tile>;
  private readonly byPlace: Map<string, Tile>;
  private readonly edges = new Map<Tile, Edge[]>();

  /** A later tile replaces an earlier one with its id, which is how events overlay the map. */
  constructor(tiles: readonly Tile[]) {
    this.byId = new Map(tiles.map((tile) => [tile.map_id, tile]));
    this.tiles = [...this.byId.values()];
    this.byPlace = new Map(this.tiles.map((tile) => [keyOf(tile.layer, tile.x, tile.y), tile]));
    this.layers = [...new Set(this.tiles.map(({ layer }) => layer))].sort();
    const tolled = this.tiles.filter(({ access }) => access.conditions.some((c) => c.operator === "cost"));
    this.tolledLayers = new Set(tolled.map(({ layer }) => layer));
  }

  get(id: number): Tile | undefined {
    return this.byId.get(id);
  }

  at(layer: string, x: number, y: number): Tile | undefined {
    return this.byPlace.get(keyOf(layer, x, y));
  }

  /** The tiles whose content has this code, or else this type. */
  holding(word: string): Tile[] {
    const coded = this.tiles.filter(({ interactions }) => interactions.content?.code === word);
    return coded.length > 0 ? coded : this.tiles.filter((tile) => tile.interactions.content?.type === word);
  }

  edgesFrom(tile: Tile): readonly Edge[] {
    const edges = this.edges.get(tile) ?? this.findEdges(tile);
    this.edges.set(tile, edges);
    return edges;
  }

  private findEdges(from: Tile): Edge[] {
    const edges = DIRECTIONS.map(([dx, dy]) => this.at(from.layer, from.x + dx, from.y + dy))
      .filter(isOpen)
      .filter((to) => isEnclosed(to) === isEnclosed(from))
      .map((to): Edge => ({ kind: "walk", to, conditions: to.access.conditions }));
    const { transition } = from.interactions;
    const to = transition ? this.get(transition.map_id) : undefined;
    if (transition && isOpen(to)) {
      edges.push({ kind: "transition", to, conditions: [...transition.conditions, ...to.access.conditions] });
    }
    return edges;
  }
}
