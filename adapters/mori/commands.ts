import { type Command, type Commands, defineCommand, outcomeUnknown, z } from "worldgate/adapter";
import type { Bot } from "./bot.js";
import { pickUp, stopCollecting } from "./collecting.js";
import { dress } from "./dressing.js";
import { describe, heldIn, requireHeld } from "./inventory.js";
import { readUntil, send } from "./orders.js";

const item = z.int().min(0).describe("An item id, as `inventory` lists it");
const count = z.int().min(1).default(1);

function wearCommand(worn: boolean, description: string): Command<Bot> {
  return defineCommand({
    description,
    input: z.strictObject({ item }),
    run: (bot: Bot, input, action) => dress(bot, input.item, worn, action),
  });
}

function discardCommand(type: "drop" | "trash", description: string): Command<Bot> {
  return defineCommand({
    description,
    input: z.strictObject({ item, count }),
    async run(bot: Bot, { item: id, count }, action) {
      const state = await requireHeld(bot, id, count, action);
      const { amount } = heldIn(type === "drop" ? await stopCollecting(bot, state, action) : state, id);
      const lost = await send(bot, { type, item_id: id, count }, action);
      const after = await readUntil(bot, "inventory", (now) => heldIn(now, id).amount < amount, action);
      if (!after) throw lost ?? outcomeUnknown("the inventory has not changed");
      return describe(bot, heldIn(after, id), await bot.api.itemNames());
    },
  });
}

export const commands: Commands<Bot> = {
  inventory: defineCommand({
    description: "Lists what the bot carries and wears, and its gems.",
    input: z.strictObject({}),
    readOnly: true,
    async run(bot: Bot) {
      const { inventory, inventory_size: slots, gems } = await bot.ready();
      const names = await bot.api.itemNames();
      return { items: inventory.map((held) => describe(bot, held, names)), slots, gems };
    },
  }),
  wear: wearCommand(true, "Puts on a piece of clothing from the inventory."),
  unwear: wearCommand(false, "Takes off a piece of clothing."),
  drop: discardCommand(
    "drop",
    "Drops items, which any player or bot nearby can take. From then on this bot takes things only with pick_up.",
  ),
  trash: discardCommand("trash", "Destroys items for good."),
  pick_up: defineCommand({
    description: "Walks to the nearest dropped pile of an item, such as gems, and picks it up.",
    input: z.strictObject({ item: item.describe('An item id: 112 where a look says "5 of item 112"') }),
    journey: true,
    run: (bot: Bot, input, action) => pickUp(bot, input.item, action),
  }),
};
