import { WorldgateError } from "worldgate/adapter";
import type { InputOf } from "../../commands.js";
import { idOf } from "../entities.js";
import type { Item } from "../game.js";
import type { Task } from "../player.js";
import { attempt, entityCalled, hold, stackOf } from "./checks.js";
import { approach } from "./interacting.js";

const FULL = 20;
const UNSAFE_FOOD =
  /^(rotten_flesh|spider_eye|poisonous_potato|pufferfish|chicken|chorus_fruit|suspicious_stew)$/;
const WORN: Record<string, RegExp> = {
  head: /helmet$|_head$|skull$|pumpkin$/,
  torso: /chestplate$|^elytra$/,
  legs: /leggings$/,
  feet: /boots$/,
};

export async function equip(task: Task, { item, slot }: InputOf<"equip">): Promise<object> {
  const stack = stackOf(task.bot, item);
  if (WORN[slot]?.test(stack.name) === false)
    throw new WorldgateError("refused", `${stack.name} cannot be worn on the ${slot}.`, { field: "slot" });
  await attempt(task, `equip ${stack.name}`, () => task.bot.equip(stack, slot));
  return { equipped: stack.name, slot };
}

export async function eat(task: Task, { item }: InputOf<"eat">): Promise<object> {
  const { bot } = task;
  const filling = ({ name }: Item): number => bot.registry.foodsByName[name]?.foodPoints ?? 0;
  const [stack] =
    item === undefined
      ? bot.inventory
          .items()
          .filter((each) => filling(each) > 0 && !UNSAFE_FOOD.test(each.name))
          .sort((a, b) => filling(b) - filling(a))
      : [stackOf(bot, item)];
  if (!stack) throw new WorldgateError("refused", "You have no safe food. Get some first.");
  if (filling(stack) === 0)
    throw new WorldgateError("invalid_request", `${stack.name} is not food.`, { field: "item" });
  if (bot.food >= FULL)
    throw new WorldgateError("refused", "You are not hungry. Eat when your food is below 20.");
  await hold(task, stack);
  await attempt(task, `eat ${stack.name}`, () => bot.consume());
  return { ate: stack.name, food: bot.food };
}

export async function drop(task: Task, { item, count }: InputOf<"drop">): Promise<object> {
  const { type, name } = stackOf(task.bot, item, count);
  await attempt(task, `drop ${name}`, () => task.bot.toss(type, null, count));
  return { dropped: name, count };
}

export async function give(task: Task, { to, item, count }: InputOf<"give">): Promise<object> {
  stackOf(task.bot, item, count);
  const player = entityCalled(task.bot, to, "to");
  if (player.type !== "player")
    throw new WorldgateError("invalid_request", "Only a player can be given things.", { field: "to" });
  await approach(task, player);
  return { ...(await drop(task, { item, count })), towards: idOf(player) };
}
