import { sleep, WorldgateError } from "worldgate/adapter";
import type { InputOf } from "../../commands.js";
import { isNight } from "../body.js";
import { idOf, isDrop } from "../entities.js";
import { cellOf, type GameEntity, pointOf, show } from "../game.js";
import { near, withinReach } from "../goals.js";
import { type Task, until } from "../player.js";
import { walk } from "../walking.js";
import { attempt, entityCalled, hold, isAir, loadedBlock, stackOf } from "./checks.js";
import { nearestStation } from "./finding.js";

const STRIKING_DISTANCE = 3;
const MAX_APPROACHES = 8;
/** A sword does full damage again after this long. */
const SWING_MS = 650;
const EFFECT_MS = 500;

/** Walks up to something that may be moving, and faces it. */
export async function approach(task: Task, entity: GameEntity): Promise<void> {
  const { bot } = task;
  for (let tries = 0; entity.position.distanceTo(bot.entity.position) > STRIKING_DISTANCE; tries++) {
    if (tries === MAX_APPROACHES || !bot.entities[entity.id])
      throw new WorldgateError("unreachable", `${idOf(entity)} got away. Look to see where it is now.`);
    await walk(task, near(cellOf(entity.position), tries === 0 ? 2 : 1));
  }
  await bot.lookAt(entity.position.offset(0, 0.8 * (entity.height || 1), 0), true);
}

export async function attack(task: Task, { target, times }: InputOf<"attack">): Promise<object> {
  const { bot, signal } = task;
  const entity = entityCalled(bot, target, "target");
  // Mojang's server kicks a player who attacks one.
  if (isDrop(entity))
    throw new WorldgateError("refused", "An item cannot be attacked. Move to it to pick it up.");
  let [swings, killed] = [0, false];
  const onDeath = (dead: GameEntity): void => {
    killed ||= dead === entity;
  };
  bot.on("entityDead", onDeath);
  try {
    while (swings < times && !killed && bot.entities[entity.id]) {
      await approach(task, entity);
      bot.attack(entity);
      task.progress({ swings: ++swings, of: times });
      await until(() => killed, SWING_MS, signal);
    }
  } finally {
    bot.off("entityDead", onDeath);
  }
  return { target: idOf(entity), swings, killed };
}

export async function use(task: Task, { at, target, item }: InputOf<"use">): Promise<object> {
  const { bot, signal } = task;
  const stack = item === undefined ? undefined : stackOf(bot, item);
  const entity = target === undefined ? undefined : entityCalled(bot, target, "target");
  if (at && isAir(loadedBlock(bot, at)))
    throw new WorldgateError(
      "not_found",
      `There is only air at ${show(at)}. Use find_blocks to find a block.`,
    );
  if (!at && !entity && !stack && !bot.heldItem)
    throw new WorldgateError("invalid_request", "Your hand is empty. Give at, target or item.");

  if (at) await walk(task, withinReach(bot, at, false));
  if (entity) await approach(task, entity);
  if (stack) await hold(task, stack);
  const held = bot.heldItem?.name;
  if (at) await attempt(task, "use it", () => bot.activateBlock(loadedBlock(bot, at)));
  else if (entity) await attempt(task, "use it", () => bot.activateEntity(entity));
  else bot.activateItem();
  try {
    await sleep(EFFECT_MS, signal);
  } finally {
    if (!at && !entity) bot.deactivateItem();
    // With a window open, the server would take later clicks in the inventory as clicks in that.
    if (bot.currentWindow) void bot.closeWindow(bot.currentWindow);
  }
  if (!at) return { used: entity ? idOf(entity) : held };
  const block = loadedBlock(bot, at);
  return { used: block.name, properties: block.getProperties() };
}

export async function sleepInBed(task: Task): Promise<object> {
  const { bot } = task;
  if (bot.game.dimension !== "overworld")
    throw new WorldgateError("refused", "A bed explodes outside the overworld. Do not sleep here.");
  if (!isNight(bot) && !(bot.isRaining && bot.thunderState > 0))
    throw new WorldgateError(
      "refused",
      "You can sleep only at night or in a thunderstorm. Your body shows when it is night.",
    );
  const bed = await nearestStation(task, "bed", /(^|_)bed$/);
  await walk(task, near(bed.position, 2));
  await attempt(task, "sleep", () => bot.sleep(bed));
  return { bed: pointOf(bed.position) };
}
