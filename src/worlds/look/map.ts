import { type Area, type Entity, isBeing } from "../../model/entity.js";
import { GROUND, type Terrain } from "../../model/terrain.js";
import { onMap } from "../state/distance.js";

/**
 * The symbols for entities. They must differ from the terrain's symbols and from the letters given to listed
 * beings.
 */
const MARKS = { "@": "you", o: "someone else", "+": "a place", "*": "a thing" };

interface Scene {
  terrain: Terrain;
  up: Area["up"];
  self: Entity;
  around: Entity[];
  /** The letter of each being that is listed below the map, by entity id. */
  letters: Map<string, string>;
  /** Whether to draw a thing even on a blocked cell. A note is drawn there, and a bare wall is not. */
  standsOut(thing: Entity): boolean;
}

/** The cells around the avatar, and a legend. A symbol means the same in every look. */
export function drawMap({ terrain, up, self, around, letters, standsOut }: Scene): string[] {
  const rows = terrain.rows.map((row) => [...row]);
  const mark = ({ position }: Entity, symbol: string, overBlocked = true): void => {
    const point = position && onMap(position, up);
    const row = point && rows[Math.round(point.y) - terrain.y];
    const column = Math.round(point?.x ?? 0) - terrain.x;
    if (row?.[column] && (overBlocked || row[column] !== GROUND.blocked.symbol)) row[column] = symbol;
  };
  for (const thing of around.filter(({ kind }) => kind === "object")) mark(thing, "*", standsOut(thing));
  for (const place of around.filter(({ kind }) => kind === "place")) mark(place, "+");
  for (const being of around.filter(isBeing).reverse()) mark(being, letters.get(being.id) ?? "o");
  mark(self, "@");

  const drawn = new Set(rows.flat());
  const legend = Object.entries({ ...MARKS, ...terrain.legend })
    .filter(([symbol]) => drawn.has(symbol))
    .map(([symbol, meaning]) => `${symbol} ${meaning}`);
  if ([...letters.values()].some((letter) => drawn.has(letter))) legend.push("letters: see Who");
  const [right, bottom] = [terrain.x + (rows[0]?.length ?? 0) - 1, terrain.y + rows.length - 1];
  const labelWidth = Math.max(String(terrain.y).length, String(bottom).length);
  return [
    `Map (x ${terrain.x} to ${right} from the left, ${up === "y" ? "z" : "y"} down the side; north is up):`,
    ...rows.map((cells, row) => `${String(terrain.y + row).padStart(labelWidth)} ${cells.join(" ")}`),
    `Legend: ${legend.join(", ")}`,
  ];
}
