import { type Area, type Entity, isBeing } from "../../model/entity.js";
import type { Sighting } from "../state/sight.js";
import { LABEL_BYTES, word } from "./quote.js";

export const MAP_REACH = 7;

const THING_SYMBOLS = "#*+=%&$^~?";

interface Grid {
  x: number;
  y: number;
  area: Required<Pick<Area, "width" | "height">> | undefined;
  reach: number;
}

/** Gives each type of thing in view a symbol; the commonest gets `#`. */
function symbolsFor(things: Entity[]): Map<string, string> {
  const counts = new Map<string, number>();
  for (const { type } of things) counts.set(type, (counts.get(type) ?? 0) + 1);
  const types = [...counts].sort(([a, m], [b, n]) => n - m || (a < b ? -1 : 1)).map(([type]) => type);
  return new Map(
    types.map((type, rank) => [type, THING_SYMBOLS[Math.min(rank, THING_SYMBOLS.length - 1)] ?? "?"]),
  );
}

/** The cells around the avatar and a legend. `letters` marks the beings that are listed below it. */
export function drawMap(
  { x, y, area, reach }: Grid,
  around: Sighting[],
  letters: Map<string, string>,
): string[] {
  const span = (centre: number, size: number | undefined): [number, number] =>
    size === undefined || centre < 0 || centre >= size
      ? [centre - reach, centre + reach]
      : [Math.max(0, centre - reach), Math.min(size - 1, centre + reach)];
  const [left, right] = span(x, area?.width);
  const [top, bottom] = span(y, area?.height);
  const rows = Array.from({ length: bottom - top + 1 }, () =>
    Array<string>(Math.max(0, right - left + 1)).fill("."),
  );
  const cellOf = ({ position }: Entity): [number, number] => [
    Math.round(position?.x ?? Number.NaN) - left,
    Math.round(position?.y ?? Number.NaN) - top,
  ];
  const inView = around
    .filter(({ distance }) => distance < Infinity)
    .map(({ entity }) => entity)
    .filter((entity) => entity.kind !== "zone" && rows[cellOf(entity)[1]]?.[cellOf(entity)[0]] !== undefined);
  const mark = ([column, row]: [number, number], symbol: string): void =>
    void rows[row]?.splice(column, 1, symbol);

  const things = inView.filter((entity) => !isBeing(entity));
  const beings = inView.filter(isBeing);
  const symbols = symbolsFor(things);
  for (const thing of things) mark(cellOf(thing), symbols.get(thing.type) ?? "?");
  for (const being of beings) mark(cellOf(being), letters.get(being.id) ?? "o");
  mark([x - left, y - top], "@");

  const legend = [
    "@ you",
    ". nothing known",
    ...[...symbols]
      .slice(0, THING_SYMBOLS.length - 1)
      .map(([type, symbol]) => `${symbol} ${word(type, LABEL_BYTES)}`),
    ...(symbols.size >= THING_SYMBOLS.length ? ["? other things"] : []),
    ...(beings.some(({ id }) => letters.has(id)) ? ["letters: see Who"] : []),
    ...(beings.some(({ id }) => !letters.has(id)) ? ["o someone else"] : []),
  ];
  const labelWidth = Math.max(String(top).length, String(bottom).length);
  return [
    `Map (x ${left} to ${right} from the left, y down the side; north is up):`,
    ...rows.map((cells, row) => `${String(top + row).padStart(labelWidth)} ${cells.join(" ")}`),
    `Legend: ${legend.join(", ")}`,
  ];
}
