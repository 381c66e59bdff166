import { type Destination, type EntityInput, WorldgateError } from "worldgate/adapter";
import type { Game } from "./game.js";
import type { Atlas } from "./planning/atlas.js";
import { CHARACTER, contentEntity, describeSpot } from "./translate.js";
import type { Spot, Tile } from "./wire.js";

const ANY_TILE_HOLDING = "nearest";

const asCode = (name: string): string => name.trim().toLowerCase().replaceAll(" ", "_");

/** The content code or type that a code, a type, a name or an unambiguous start of one means. */
function contentWord({ geography, catalogue, world }: Game, reference: string): string | undefined {
  const { atlas } = geography;
  const wanted = asCode(reference);
  if (atlas.holding(wanted).length > 0) return wanted;
  const onMap = new Set(atlas.tiles.flatMap(({ interactions }) => interactions.content?.code ?? []));
  const names = [
    ...[...onMap].map((code) => ({ code, name: code })),
    ...[...catalogue.resources, ...catalogue.monsters].filter(({ code }) => onMap.has(code)),
  ].map(({ code, name = code }) => ({ code, name: asCode(name) }));
  const named = names.find(({ name }) => name === wanted);
  if (named) return named.code;
  const [only, another] = new Set(
    names.filter(({ name }) => name.startsWith(wanted)).map(({ code }) => code),
  );
  const mayBeSomeone = [...world.view.all()].some(
    ({ id, type }) => id === reference || (type === CHARACTER && id.toLowerCase().startsWith(wanted)),
  );
  return another || mayBeSomeone ? undefined : only;
}

/**
 * Returns one entity that stands for every tile with this content, so that the planner can choose among them.
 * It has the closest tile's id, which is the one that a look shows afterwards.
 */
export function lookUpContent(game: Game, here: Spot, reference: string): EntityInput | undefined {
  const name = contentWord(game, reference);
  const distance = ({ layer, x, y }: Spot): number =>
    layer === here.layer ? Math.abs(x - here.x) + Math.abs(y - here.y) : Number.MAX_VALUE;
  const [closest] = name ? game.geography.atlas.holding(name).sort((a, b) => distance(a) - distance(b)) : [];
  const entity = closest && contentEntity(closest, undefined);
  return entity && { id: entity.id, name, kind: "place", type: ANY_TILE_HOLDING };
}

export function requireLayer(atlas: Atlas, area: string, field: string): void {
  if (atlas.layers.includes(area)) return;
  const detail = `There is no area ${JSON.stringify(area)}. The areas are ${atlas.layers.join(", ")}.`;
  throw new WorldgateError("not_found", detail, { field });
}

/** The tiles on which a move to `to` may end. Coordinates without an area are on `layer`. */
export function goalsOf(atlas: Atlas, to: Destination, layer: string): Tile[] {
  if (to.entity?.type === ANY_TILE_HOLDING) {
    const tiles = atlas.holding(to.entity.name ?? "");
    if (tiles.length > 0) return tiles;
    throw new WorldgateError(
      "unreachable",
      `${to.entity.name} has left the map. Choose another destination.`,
    );
  }
  const { x, y, area = layer } = to.entity?.position ?? to;
  requireLayer(atlas, area, "to.area");
  if (x === undefined || y === undefined) return atlas.tiles.filter((tile) => tile.layer === area);
  const tile = atlas.at(area, x, y);
  if (tile && tile.access.type !== "blocked") return [tile];
  const detail = `${describeSpot({ layer: area, x, y })} is ${tile ? "blocked" : "not on the map"}. Choose another tile.`;
  throw new WorldgateError("unreachable", detail);
}
