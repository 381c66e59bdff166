import type { GROUND, Ground, Terrain } from "../../model/terrain.js";
import type { Brush } from "./brush.js";
import { type Box, boxAround, type Camera, type Point } from "./camera.js";

type Symbols = { [Kind in Ground as (typeof GROUND)[Kind]["symbol"]]: Kind };

// A copy of the model's table, checked by its type. Importing the model's module would bring zod into the page.
const KINDS: Symbols = {
  ".": "open",
  "#": "blocked",
  "~": "water",
  "=": "restricted",
  "!": "hazard",
  x: "outside",
  "?": "unknown",
};

/** Undefined for ground that is not known, which looks as it does beyond the terrain's edge. */
export function kindOf(symbol: string): Exclude<Ground, "unknown"> | undefined {
  const kind: Ground | undefined = KINDS[symbol as keyof Symbols];
  return kind === "unknown" ? undefined : kind;
}

/** What the legend says of a cell's ground, where that is known. */
export function groundAt({ x, y, rows, legend }: Terrain, cell: Point): string | undefined {
  const symbol = rows[cell.y - y]?.[cell.x - x];
  return symbol && kindOf(symbol) ? legend[symbol] : undefined;
}

/** Each stretch of one kind of ground along a row. */
function* stretchesOf({ x, y, rows }: Terrain): Generator<Box & { kind: Exclude<Ground, "unknown"> }> {
  for (const [line, row] of rows.entries()) {
    for (const { 0: cells, 1: symbol = "", index } of row.matchAll(/(.)\1*/g)) {
      const kind = kindOf(symbol);
      const [left, top] = [x + index - 0.5, y + line - 0.5];
      if (kind) yield { kind, left, top, right: left + cells.length, bottom: top + 1 };
    }
  }
}

/** The corners of what is known to be on the map, or none. */
export function cornersOf(terrain: Terrain): Point[] {
  const ends = [...stretchesOf(terrain)]
    .filter(({ kind }) => kind !== "outside")
    .flatMap(({ left, top, right, bottom }) => [
      { x: left, y: top },
      { x: right, y: bottom },
    ]);
  const { left, top, right, bottom } = boxAround(ends, -0.5);
  return ends.length === 0
    ? []
    : [
        { x: left, y: top },
        { x: right, y: bottom },
      ];
}

export function paintGround({ context, palette }: Brush, camera: Camera, terrain: Terrain): void {
  for (const { kind, left, top, right, bottom } of stretchesOf(terrain)) {
    const from = camera.toScreen({ x: left, y: top });
    const to = camera.toScreen({ x: right, y: bottom });
    // Whole pixels, so that no seam shows between cells.
    const [x, y] = [Math.round(from.x), Math.round(from.y)];
    context.fillStyle = palette[`ground-${kind}`];
    context.fillRect(x, y, Math.round(to.x) - x, Math.round(to.y) - y);
  }
}
