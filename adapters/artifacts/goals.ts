import { type Destination, type EntityInput, WorldgateError } from "worldgate/adapter";
import type { Atlas } from "./planning/atlas.js";
import { describeSpot } from "./translate.js";
import type { Tile } from "./wire.js";

const ANY_TILE_HOLDING = "nearest";

/** Stands for every tile with this content code or type, so that the planner can choose among them. */
export function lookUpContent(atlas: Atlas, reference: string): EntityInput | undefined {
  const id = reference.trim().toLowerCase().replaceAll(" ", "_");
  return atlas.holding(id).length > 0 ? { id, kind: "place", type: ANY_TILE_HOLDING } : undefined;
}

export function requireLayer(atlas: Atlas, area: string, field: string): void {
  if (atlas.layers.includes(area)) return;
  const detail = `There is no area ${JSON.stringify(area)}. The areas are ${atlas.layers.join(", ")}.`;
  throw new WorldgateError("not_found", detail, { field });
}

/** The tiles that count as being there. Coordinates without an area are on `layer`. */
export function goalsOf(atlas: Atlas, to: Destination, layer: string): Tile[] {
  if (to.entity?.type === ANY_TILE_HOLDING) {
    const tiles = atlas.holding(to.entity.id);
    if (tiles.length > 0) return tiles;
    throw new WorldgateError("unreachable", `${to.entity.id} has left the map. Choose another destination.`);
  }
  const { x, y, area = layer } = to.entity?.position ?? to;
  requireLayer(atlas, area, "to.area");
  if (x === undefined || y === undefined) return atlas.tiles.filter((tile) => tile.layer === area);
  const tile = atlas.at(area, x, y);
  if (tile && tile.access.type !== "blocked") return [tile];
  const detail = `${describeSpot({ layer: area, x, y })} is ${tile ? "blocked" : "not on the map"}. Choose another tile.`;
  throw new WorldgateError("unreachable", detail);
}
