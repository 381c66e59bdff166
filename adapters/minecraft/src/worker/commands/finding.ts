import { setImmediate as yieldTurn } from "node:timers/promises";
import type { Bot } from "mineflayer";
import { Vec3 } from "vec3";
import { WorldgateError } from "worldgate/adapter";
import type { InputOf } from "../../commands.js";
import { type Block, cellOf, pointOf } from "../game.js";
import type { Task } from "../player.js";
import { matterReader } from "../terrain.js";
import { loadedBlock, normalName, unknownName } from "./checks.js";

const KINDS_RADIUS = 16;
const MAX_KINDS = 30;
const STATION_RADIUS = 32;
const HEIGHT_RANGE = 24;

export const SIDES: Vec3[] = [-1, 1].flatMap((d) => [
  new Vec3(0, d, 0),
  new Vec3(d, 0, 0),
  new Vec3(0, 0, d),
]);

/** The block of that name, or else all whose names end so. */
export function blocksCalled({ registry }: Bot, name: string): Set<string> {
  const key = normalName(name);
  const names = registry.blocksArray.map((block) => block.name);
  const found = names.includes(key) ? [key] : names.filter((each) => each.endsWith(`_${key}`));
  if (found.length > 0) return new Set(found);
  throw unknownName("block", name, registry.blocksArray, "block");
}

/**
 * Visits the blocks around the player in growing cubes, until `visit` has had enough and no nearer one can follow.
 * The library's search makes an object of every block, and would stall the other clients for seconds.
 */
async function scan(
  { bot, signal }: Task,
  radius: number,
  visit: (name: string, point: Vec3, distance: number) => void,
  isDone: (reached: number) => boolean = () => false,
): Promise<void> {
  const here = cellOf(bot.entity.position);
  const point = here.clone();
  for (let shell = 0; shell <= radius && !isDone(shell); shell++) {
    for (let dx = -shell; dx <= shell; dx++) {
      for (let dz = -shell; dz <= shell; dz++) {
        const step = Math.abs(dx) === shell || Math.abs(dz) === shell ? 1 : 2 * shell;
        for (let dy = -shell; dy <= shell; dy += step) {
          const distance = Math.sqrt(dx * dx + dy * dy + dz * dz);
          if (distance > radius) continue;
          const state = bot.world.getBlockStateId(point.set(here.x + dx, here.y + dy, here.z + dz));
          if (state) visit(bot.registry.blocksByStateId[state]?.name ?? "unknown", point, distance);
        }
      }
    }
    await yieldTurn();
    signal.throwIfAborted();
  }
}

/** Up to `count` blocks with one of these names, nearest first. */
export async function nearestBlocks(
  task: Task,
  names: Set<string>,
  { radius, count, accept }: { radius: number; count: number; accept?: (point: Vec3) => boolean },
): Promise<Block[]> {
  let found: { point: Vec3; distance: number }[] = [];
  await scan(
    task,
    radius,
    (name, point, distance) => {
      if (names.has(name) && (accept?.(point) ?? true)) found.push({ point: point.clone(), distance });
    },
    (reached) => {
      found = found.sort((a, b) => a.distance - b.distance).slice(0, count);
      return (found[count - 1]?.distance ?? Infinity) <= reached;
    },
  );
  return found
    .sort((a, b) => a.distance - b.distance)
    .slice(0, count)
    .flatMap(({ point }) => task.bot.blockAt(point) ?? []);
}

/** The nearest crafting table, furnace, chest or bed. */
export async function nearestStation(task: Task, what: string, pattern: RegExp): Promise<Block> {
  const names = new Set(
    task.bot.registry.blocksArray.map(({ name }) => name).filter((name) => pattern.test(name)),
  );
  const [block] = await nearestBlocks(task, names, { radius: STATION_RADIUS, count: 1 });
  if (block) return block;
  throw new WorldgateError(
    "not_found",
    `There is no ${what} within ${STATION_RADIUS} blocks. Place one, or move to one.`,
  );
}

/** Whether it touches air or water on some side. */
export function exposure(bot: Bot): (point: Vec3) => boolean {
  const matterAt = matterReader(bot);
  const isFree = (point: Vec3): boolean =>
    /air|water/.test(matterAt(point)) && Boolean(bot.world.getColumnAt(point));
  return (point) => SIDES.some((side) => isFree(point.plus(side)));
}

export async function findBlocks(
  task: Task,
  { block, radius, count }: InputOf<"find_blocks">,
): Promise<object> {
  if (block === undefined) return kindsNear(task, Math.min(radius, KINDS_RADIUS));
  const isExposed = exposure(task.bot);
  const found = await nearestBlocks(task, blocksCalled(task.bot, block), { radius, count });
  const blocks = found.map(({ name, position }) => ({
    block: name,
    ...pointOf(position),
    ...(!isExposed(position) && { buried: true }),
  }));
  return { blocks };
}

async function kindsNear(task: Task, radius: number): Promise<object> {
  const counts = new Map<string, number>();
  await scan(task, radius, (name) => counts.set(name, (counts.get(name) ?? 0) + 1));
  // The rare kinds are the ones worth knowing of.
  return { radius, kinds: Object.fromEntries([...counts].sort((a, b) => a[1] - b[1]).slice(0, MAX_KINDS)) };
}

export const canHarvest = (bot: Bot, block: Block): boolean =>
  [null, ...bot.inventory.items().map(({ type }) => type)].some((tool) => block.canHarvest(tool));

export function blockAt({ bot }: Task, point: InputOf<"block_at">): object {
  const block = loadedBlock(bot, point);
  return {
    block: block.name,
    solid: block.boundingBox === "block",
    harvestable:
      block.boundingBox === "block" || block.drops?.length ? block.diggable && canHarvest(bot, block) : false,
    properties: block.getProperties(),
  };
}

export function heights({ bot }: Task, { radius }: InputOf<"heights">): object {
  const matterAt = matterReader(bot);
  const here = cellOf(bot.entity.position);
  const offsets = Array.from({ length: 2 * radius + 1 }, (_, index) => index - radius);
  const heightAt = (dx: number, dz: number): number | "?" => {
    const isFree = (dy: number): boolean => matterAt(here.offset(dx, dy, dz)) === "air";
    // From the player's own height, so that a roof or a cave's ceiling does not hide the floor.
    const direction = isFree(0) && isFree(1) ? -1 : 1;
    for (let dy = 0; Math.abs(dy) <= HEIGHT_RANGE; dy += direction)
      if (!isFree(dy - 1) && isFree(dy) && isFree(dy + 1)) return here.y + dy;
    return "?";
  };
  const rows = offsets.map((dz) => offsets.map((dx) => heightAt(dx, dz)).join(" "));
  return { x: here.x - radius, z: here.z - radius, rows };
}
