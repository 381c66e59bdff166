import { type Area, type Entity, isBeing } from "../../model/entity.js";
import { GROUND, type Terrain } from "../../model/terrain.js";
import { onMap } from "../state/distance.js";

/** What stands on the ground. None of these is a symbol of the ground, or a letter of someone listed. */
const MARKS = { "@": "you", o: "someone else", "+": "a place", "*": "a thing" };

interface Scene {
  terrain: Terrain;
  up: Area["up"];
  self: Entity;
  around: Entity[];
  /** By id, for the beings that are listed below the map. */
  letters: Map<string, string>;
  /** Whether a thing is more than the ground that it blocks, as a note is and a bare wall is not. */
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
