import { setImmediate as yieldTurn } from "node:timers/promises";
import type { Bot } from "mineflayer";
import {
  type Arrival,
  type Destination,
  type MoveRequest,
  type Route,
  WorldgateError,
} from "worldgate/adapter";
import { cellOf, positionOf } from "./game.js";
import { type Aim, exactly, near } from "./goals.js";
import { movementsFor } from "./movements.js";
import type { Task } from "./player.js";
import { noWay, THINK_MS_PER_TICK, walk } from "./walking.js";

const BESIDE = 2;
const BLOCKS_PER_SECOND = 5.5;
const WORLD_EDGE = 30_000_000;

function aimOf(bot: Bot, to: Destination): Aim {
  const { area = bot.game.dimension, x, y, z } = to.entity?.position ?? to;
  if (area !== bot.game.dimension) {
    const detail = `You are in ${bot.game.dimension}. To change dimension, find a portal with find_blocks, and move into it.`;
    throw new WorldgateError("unreachable", detail);
  }
  if (x === undefined || z === undefined) return near(cellOf(bot.entity.position), BESIDE);
  if ([x, y ?? 0, z].some((value) => Math.abs(value) > WORLD_EDGE))
    throw new WorldgateError("unreachable", "That is beyond the edge of the world. Choose a nearer place.");
  // An item is picked up only from the next block.
  if (to.entity && y !== undefined) return near({ x, y, z }, to.entity.type === "item" ? 1 : BESIDE);
  return exactly(Math.floor(x), y === undefined ? y : Math.floor(y), Math.floor(z));
}

export async function move(task: Task, { to, spend }: MoveRequest): Promise<Arrival> {
  await walk(task, aimOf(task.bot, to), spend);
  return { position: positionOf(task.bot), confirmed: false };
}

export async function route({ bot, signal }: Task, { to, spend }: MoveRequest): Promise<Route> {
  const aim = aimOf(bot, to);
  const search = bot.pathfinder.getPathFromTo(movementsFor(bot, spend), bot.entity.position, aim.goal, {
    tickTimeout: THINK_MS_PER_TICK,
    optimizePath: false,
  });
  for (const { result } of search) {
    if (result.status === "success") {
      const { path } = result;
      const { x, y, z } = path.at(-1) ?? cellOf(bot.entity.position);
      const seconds = Math.round((10 * path.length) / BLOCKS_PER_SECOND) / 10;
      const dug = path.flatMap(({ toBreak }) => toBreak).length;
      const placed = path.flatMap(({ toPlace }) => toPlace).length;
      const legs = [{ kind: "walk", to: { area: bot.game.dimension, x, y, z }, seconds }];
      return { legs, seconds, costs: { ...(dug > 0 && { dug }), ...(placed > 0 && { placed }) } };
    }
    await yieldTurn();
    signal.throwIfAborted();
  }
  throw noWay(aim, spend);
}
