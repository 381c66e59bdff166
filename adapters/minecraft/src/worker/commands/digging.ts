import type { Bot } from "mineflayer";
import type { Vec3 } from "vec3";
import { sleep, WorldgateError } from "worldgate/adapter";
import type { InputOf } from "../../commands.js";
import { isDrop } from "../entities.js";
import { type Block, type GameEntity, pointOf, show } from "../game.js";
import { near, withinReach } from "../goals.js";
import { type Task, until } from "../player.js";
import { walk } from "../walking.js";
import { attempt, carried, hold, isAir, loadedBlock } from "./checks.js";
import { blocksCalled, canHarvest, exposure, nearestBlocks } from "./finding.js";

/** The library clears a dug block by itself. A server that objects puts it back within about this time. */
const OBJECTION_MS = 250;
const DROP_RADIUS = 4;
const DROP_WAIT_MS = 1000;
const PICKUP_MS = 1500;
const MAX_PICKUP_TRIES = 4;
const MAX_MISSES = 3;

function requireDiggable(block: Block): void {
  const at = show(block.position);
  if (isAir(block))
    throw new WorldgateError("not_found", `There is only air at ${at}. Use find_blocks to find a block.`);
  if (!block.diggable || /^(flowing_)?(water|lava)$/.test(block.name))
    throw new WorldgateError("refused", `The ${block.name} at ${at} cannot be dug. Choose another block.`);
}

async function holdBestTool(task: Task, block: Block): Promise<void> {
  const { bot } = task;
  const cost = (tool: number | null): number =>
    block.digTime(tool, false, false, false) + (block.canHarvest(tool) ? 0 : Number.MAX_SAFE_INTEGER / 2);
  const [best] = bot.inventory.items().sort((a, b) => cost(a.type) - cost(b.type));
  if (best && cost(best.type) < cost(bot.heldItem?.type ?? null)) await hold(task, best);
}

async function breakBlock(task: Task, point: Vec3, spend: boolean): Promise<void> {
  const { bot, signal } = task;
  await walk(task, withinReach(bot, point, spend), spend);
  const block = loadedBlock(bot, point);
  // A walk that digs may have gone through it.
  if (spend && isAir(block)) return;
  requireDiggable(block);
  await holdBestTool(task, block);
  task.progress({ digging: block.name, ...pointOf(point) }, bot.digTime(block));
  const stop = (): void => bot.stopDigging();
  signal.addEventListener("abort", stop);
  try {
    await attempt(task, `dig ${block.name}`, () => bot.dig(block, true));
  } catch (error) {
    throw signal.aborted ? signal.reason : error;
  } finally {
    signal.removeEventListener("abort", stop);
  }
  await sleep(OBJECTION_MS, signal);
  // Sand takes longer than that to fall into the gap.
  const left = loadedBlock(bot, point);
  if (left.type === block.type || left.boundingBox === "block")
    throw new WorldgateError(
      "refused",
      `The server put the ${block.name} at ${show(point)} back. The place may be protected.`,
    );
}

export async function dig(task: Task, { spend, ...point }: InputOf<"dig">): Promise<object> {
  const block = loadedBlock(task.bot, point);
  requireDiggable(block);
  await breakBlock(task, block.position, spend);
  return { dug: block.name, ...point };
}

/** Walks over what fell from a block. What lies out of reach is left. */
async function pickUp(task: Task, point: Vec3, spend: boolean): Promise<void> {
  const { bot, signal } = task;
  const nextDrop = (): GameEntity | null =>
    bot.nearestEntity((entity) => isDrop(entity) && entity.position.distanceTo(point) <= DROP_RADIUS);
  await until(nextDrop, DROP_WAIT_MS, signal);
  for (let tries = 0, drop = nextDrop(); drop && tries < MAX_PICKUP_TRIES; tries++, drop = nextDrop()) {
    const { id } = drop;
    const isGone = (): boolean => !bot.entities[id];
    // It has to land first, and cannot be picked up for half a second anyway.
    if (await until(isGone, 400, signal)) continue;
    try {
      await walk(task, near(drop.position.floored(), tries === 0 ? 1.5 : 1), spend);
    } catch (error) {
      if (WorldgateError.is(error, "unreachable")) return;
      throw error;
    }
    await until(isGone, tries === 0 ? PICKUP_MS / 3 : PICKUP_MS, signal);
  }
}

function needsTool(bot: Bot, block: Block): WorldgateError {
  const [tool = ""] = Object.keys(block.harvestTools ?? {});
  const name = bot.registry.items[Number(tool)]?.name ?? "tool";
  return new WorldgateError(
    "refused",
    `${block.name} drops nothing without a ${name} or better. Get one first.`,
  );
}

export async function collect(
  task: Task,
  { block: name, count, radius, spend }: InputOf<"collect">,
): Promise<object> {
  const { bot } = task;
  const names = blocksCalled(bot, name);
  const before = carried(bot);
  const isExposed = exposure(bot);
  const missed: Vec3[] = [];
  const accept = (point: Vec3): boolean =>
    (spend || isExposed(point)) && !missed.some((miss) => miss.equals(point));
  let dug = 0;
  let obstacle: WorldgateError | undefined;

  while (dug < count && missed.length < MAX_MISSES) {
    const [block] = await nearestBlocks(task, names, { radius, count: 1, accept });
    if (!block) {
      const advice = spend ? "Move elsewhere." : 'Move elsewhere, or set "spend" to dig for buried ones.';
      obstacle ??= new WorldgateError(
        "not_found",
        `No ${dug ? "more " : ""}${name} is in the open within ${radius} blocks. ${advice}`,
      );
      break;
    }
    try {
      requireDiggable(block);
      if (!canHarvest(bot, block)) throw needsTool(bot, block);
      await breakBlock(task, block.position, spend);
    } catch (error) {
      if (task.signal.aborted || !WorldgateError.is(error) || error.code === "outcome_unknown") throw error;
      obstacle = error;
      missed.push(block.position);
      continue;
    }
    task.progress({ dug: ++dug, of: count });
    await pickUp(task, block.position, spend);
  }
  if (dug === 0) throw obstacle;

  const gains = Object.entries(carried(bot)).map(([item, now]) => [item, now - (before[item] ?? 0)] as const);
  const gained = Object.fromEntries(gains.filter(([, gain]) => gain > 0));
  return { dug, gained, stopped: dug < count ? obstacle?.message : undefined };
}
