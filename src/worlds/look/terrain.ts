import { GROUND, type Terrain } from "../../model/terrain.js";
import type { Avatar } from "../avatar.js";
import { onMap } from "../state/distance.js";

export const MAP_REACH = 7;
const MAX_REACH = 32;

/** The first and last cell along one axis. An area that starts at 0 and has a size is not drawn beyond that. */
function span(centre: number, reach: number, size: number | undefined): number[] {
  const inside = size !== undefined && centre >= 0 && centre < size;
  const first = inside ? Math.max(0, centre - reach) : centre - reach;
  const last = inside ? Math.min(Math.ceil(size) - 1, centre + reach) : centre + reach;
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}

/** The ground around the avatar, or undefined where it does not stand on a map. */
export function terrainAround(avatar: Avatar, radius = MAP_REACH): Terrain | undefined {
  const { position } = avatar.self;
  if (!position || position.place !== undefined) return undefined;
  const { up, width, height } = avatar.view.area(position.area) ?? {};
  const centre = onMap(position, up);
  if (!centre) return undefined;
  const reach = Math.min(MAX_REACH, Math.ceil(radius));
  const [columns, lines] = [
    span(Math.round(centre.x), reach, width),
    span(Math.round(centre.y), reach, height),
  ];
  const { area } = position;
  const rows =
    avatar.queryDriver((driver, session) =>
      lines.map((y) =>
        columns.map((x) => GROUND[driver.terrain?.(session, { area, x, y }) ?? "unknown"].symbol).join(""),
      ),
    ) ?? lines.map(() => GROUND.unknown.symbol.repeat(columns.length));
  const used = Object.values(GROUND).filter(({ symbol }) => rows.some((row) => row.includes(symbol)));
  return {
    x: columns[0] ?? 0,
    y: lines[0] ?? 0,
    rows,
    legend: Object.fromEntries(used.map(({ symbol, meaning }) => [symbol, meaning])),
  };
}
