import type { EntityInput, EntityKind, Exit, Ground, Position } from "worldgate/adapter";
import type { Atlas } from "./planning/atlas.js";
import { describeCondition, inventoryOf } from "./planning/conditions.js";
import type { GameEvent, Player, Sheet, Spot, Tile } from "./wire.js";

export const CHARACTER = "character";

const EXITS_SHOWN = 8;
const KINDS = new Map<string, EntityKind>([
  ["monster", "npc"],
  ["npc", "npc"],
  ["raid", "npc"],
  ["tasks_master", "npc"],
  ["resource", "object"],
]);

export function positionOf({ layer, x, y }: Spot): Position {
  return { area: layer, x, y };
}

export function describeSpot({ layer, x, y }: Omit<Spot, "map_id">): string {
  return `${layer} (${x}, ${y})`;
}

export function playerEntity(player: Player): EntityInput {
  const { name, account } = player;
  return {
    id: name,
    kind: "person",
    type: CHARACTER,
    name,
    position: positionOf(player),
    props: { account },
  };
}

export function summaryOf(sheet: Sheet): Record<string, unknown> {
  const { level, hp, max_hp, gold, task, task_progress, task_total } = sheet;
  return {
    level,
    hp,
    max_hp,
    gold,
    inventory: Object.fromEntries(inventoryOf(sheet)),
    ...(task ? { task: `${task} ${task_progress}/${task_total}` } : {}),
  };
}

export function avatarEntity(sheet: Sheet): EntityInput {
  return { ...playerEntity(sheet), kind: "bot", props: summaryOf(sheet) };
}

export function contentEntity(tile: Tile, event: GameEvent | undefined): EntityInput | undefined {
  const { content } = tile.interactions;
  if (!content) return undefined;
  const { type, code } = content;
  return {
    id: `${tile.map_id}:${type}:${code}`,
    kind: KINDS.get(type) ?? "place",
    type,
    name: code,
    position: positionOf(tile),
    props: event ? { event: event.code, until: event.expiration } : {},
  };
}

export function groundOf(tile: Tile | undefined): Ground {
  if (!tile) return "outside";
  const { type, conditions } = tile.access;
  if (type === "blocked") return "blocked";
  return type === "standard" && conditions.length === 0 ? "open" : "restricted";
}

/** The nearest transitions on the layer of `here`. */
export function exitsAround(atlas: Atlas, here: Spot): Exit[] {
  const distance = ({ x, y }: Spot): number => Math.abs(x - here.x) + Math.abs(y - here.y);
  return atlas.tiles
    .flatMap((tile) => {
      const { transition } = tile.interactions;
      return transition && tile.layer === here.layer ? { tile, transition } : [];
    })
    .sort((a, b) => distance(a.tile) - distance(b.tile))
    .slice(0, EXITS_SHOWN)
    .map(({ tile, transition }) => {
      const needs = transition.conditions.map(describeCondition).join(" and ");
      const name = `to (${transition.x}, ${transition.y})${needs && `, needs ${needs}`}`;
      return { area: transition.layer, name, at: positionOf(tile) };
    });
}
