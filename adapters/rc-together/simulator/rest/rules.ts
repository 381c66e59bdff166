import { z } from "zod";
import { isOwnBot } from "../app.js";
import { type Cell, distance, type WireEntity } from "../wire.js";
import type { World } from "../world.js";
import { integer, type Params, validate } from "./params.js";
import { invalid, refusal } from "./refusals.js";

/** The service states no limit; this one only bounds the simulator's memory. */
const MAX_ENTITIES = 100_000;

export const direction = z.enum(["up", "down", "left", "right"], "is not included in the list");

export function ownBot(world: World, id: number): WireEntity {
  const bot = world.find(id);
  if (!bot || !isOwnBot(bot)) throw refusal(404, "Not found");
  return bot;
}

/** The bot that a request names in `bot_id`. */
export function actingBot(world: World, params: Params): WireEntity {
  return ownBot(world, validate(z.object({ bot_id: integer }), params).bot_id);
}

export function requireFreeCell(world: World, cell: Cell): void {
  if (!world.contains(cell)) throw invalid("pos", "must be inside the world");
  if (world.isBlocked(cell)) throw invalid("pos", "must not be in a block");
}

export function requireAdjacent(bot: WireEntity, cell: Cell): void {
  if (distance(bot.pos, cell) !== 1) throw invalid("pos", "must be adjacent to the bot");
}

export function requireCapacity(world: World): void {
  if (world.size >= MAX_ENTITIES) throw invalid("base", "the simulated world is full");
}
