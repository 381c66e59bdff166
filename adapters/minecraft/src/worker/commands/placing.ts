import type { Bot } from "mineflayer";
import type { Vec3 } from "vec3";
import { WorldgateError } from "worldgate/adapter";
import type { InputOf } from "../../commands.js";
import type { Point } from "../../messages.js";
import { idOf, isCreature, seenBy } from "../entities.js";
import { type Block, cellOf, show } from "../game.js";
import { withinReach } from "../goals.js";
import { type Task, until } from "../player.js";
import { walk } from "../walking.js";
import { attempt, carried, hold, loadedBlock, stackOf } from "./checks.js";
import { SIDES } from "./finding.js";

const REPLACEABLE =
  /^((cave_|void_)?air|(flowing_)?(water|lava)|(short_|tall_?)?grass|fern|dead_bush|snow|fire)$/;
/** Items that become a block of another name. */
const PLANTED = /seeds$|^(redstone|string|carrot|potato|sweet_berries|cocoa_beans)$/;
const INVENTORY_MS = 500;

/** The solid neighbour to place against, and the face of it that looks at the point. */
function supportFor(bot: Bot, point: Point): { support: Block; face: Vec3 } {
  const block = loadedBlock(bot, point);
  if (block.boundingBox === "block" || !REPLACEABLE.test(block.name))
    throw new WorldgateError(
      "conflict",
      `${show(point)} holds ${block.name}. Dig it first, or choose another point.`,
    );
  for (const side of SIDES) {
    const support = bot.blockAt(block.position.plus(side));
    if (support?.boundingBox === "block") return { support, face: side.scaled(-1) };
  }
  throw new WorldgateError("refused", `${show(point)} touches no solid block. Build up to it from one.`);
}

function requireVacant(bot: Bot, point: Point): void {
  const occupant = seenBy(bot).find((entity) => {
    const { x, y, z } = cellOf(entity.position);
    const isBeing = entity.type === "player" || isCreature(bot, entity);
    return isBeing && x === point.x && z === point.z && (y === point.y || y + 1 === point.y);
  });
  if (occupant)
    throw new WorldgateError("conflict", `${idOf(occupant)} stands at ${show(point)}. Choose another point.`);
}

export async function place(task: Task, { item, spend, ...point }: InputOf<"place">): Promise<object> {
  const { bot } = task;
  const { name } = stackOf(bot, item);
  if (!Object.hasOwn(bot.registry.blocksByName, name) && !PLANTED.test(name))
    throw new WorldgateError("invalid_request", `${name} is not a block. Try "use" with it.`, {
      field: "item",
    });
  supportFor(bot, point);
  await walk(task, withinReach(bot, point, false), spend);

  // The walk took time, in which any of this may have changed.
  const { support, face } = supportFor(bot, point);
  requireVacant(bot, point);
  await hold(task, stackOf(bot, item));
  const had = carried(bot)[name];
  // Without sneaking, a click on a chest or a door would open it.
  bot.setControlState("sneak", true);
  try {
    await attempt(task, `place ${name}`, () => bot.placeBlock(support, face));
  } finally {
    bot.setControlState("sneak", false);
  }
  await until(() => carried(bot)[name] !== had, INVENTORY_MS, new AbortController().signal);
  return { placed: loadedBlock(bot, point).name, ...point, left: carried(bot)[name] ?? 0 };
}
