/** The library's types under short names, and how its positions become the gateway's. */
import type { Bot } from "mineflayer";
import type { Vec3 } from "vec3";
import type { Position } from "worldgate/adapter";
import type { Point } from "../messages.js";

export type Block = NonNullable<ReturnType<Bot["blockAt"]>>;
export type GameEntity = Bot["entity"];
export type Item = NonNullable<Bot["heldItem"]>;

/** The block that the feet are in. On a slab or farmland it is the one above, as it is for the pathfinder. */
export const cellOf = (position: Vec3): Vec3 => position.offset(0, 0.8, 0).floor();

export const pointOf = ({ x, y, z }: Point): Point => ({ x, y, z });

export const show = ({ x, y, z }: Point): string => `(${x}, ${y}, ${z})`;

export const positionOf = (bot: Bot, entity: GameEntity = bot.entity): Position => ({
  area: bot.game.dimension,
  ...pointOf(cellOf(entity.position)),
});

export function countsOf(items: (Item | null | undefined)[]): Record<string, number> {
  const counts: Record<string, number> = {};
  for (const item of items) if (item) counts[item.name] = (counts[item.name] ?? 0) + item.count;
  return counts;
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
