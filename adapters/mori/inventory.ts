import { type ActionContext, WorldgateError } from "worldgate/adapter";
import type { Bot } from "./bot.js";
import { requireWorld, standStill } from "./orders.js";
import type { Held, State } from "./wire.js";

export function heldIn({ inventory }: State, id: number): Held {
  return inventory.find(({ item_id }) => item_id === id) ?? { item_id: id, amount: 0, is_active: false };
}

/** One inventory slot, as commands return it. `worn` is left out while it is unknown. */
export function describe(bot: Bot, held: Held, names: Record<string, string>): Record<string, unknown> {
  const worn = bot.wardrobe.isWorn(held) ?? undefined;
  return { item: held.item_id, name: names[held.item_id], count: held.amount, worn };
}

/** The state of a bot that stands in a world and has enough of the item. */
export async function requireHeld(
  bot: Bot,
  id: number,
  needed: number,
  action: ActionContext,
): Promise<State> {
  await standStill(bot, action);
  const state = await bot.ready();
  requireWorld(bot);
  const { amount } = heldIn(state, id);
  if (amount >= needed) return state;
  const detail = `The bot has ${amount} of item ${id}. The "inventory" command lists what it carries.`;
  throw new WorldgateError("refused", detail);
}
