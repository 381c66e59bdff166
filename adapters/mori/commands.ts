import {
  type ActionContext,
  type Command,
  type Commands,
  defineCommand,
  outcomeUnknown,
  sleep,
  WorldgateError,
  z,
} from "worldgate/adapter";
import type { Bot } from "./bot.js";
import { check, requireWorld, send, standStill } from "./orders.js";
import type { Held, Order, State } from "./wire.js";

const MAX_CHECK_INTERVAL_MS = 500;

const item = z.int().min(0).describe("An item id, as `inventory` lists it");
const count = z.int().min(1).default(1);

function heldIn({ inventory }: State, id: number): Held {
  return inventory.find(({ item_id }) => item_id === id) ?? { item_id: id, amount: 0, is_active: false };
}

function describe(held: Held, names: Record<string, string>): Record<string, unknown> {
  return { item: held.item_id, name: names[held.item_id], count: held.amount, worn: held.is_active };
}

async function requireHeld(bot: Bot, id: number, needed: number, action: ActionContext): Promise<Held> {
  await standStill(bot, action);
  const held = heldIn(await bot.ready(), id);
  requireWorld(bot);
  if (held.amount >= needed) return held;
  const detail = `The bot has ${held.amount} of item ${id}. The "inventory" command lists what it carries.`;
  throw new WorldgateError("refused", detail);
}

/** Sends the order, and reads the inventory until it shows. */
async function change(
  bot: Bot,
  order: Extract<Order, { item_id: number }>,
  isDone: (held: Held) => boolean,
  action: ActionContext,
): Promise<unknown> {
  const { confirmMs, pollMs } = bot.settings;
  action.progress({ waitingFor: "inventory" }, confirmMs);
  const lost = await send(bot, order, action);
  const giveUpAt = performance.now() + confirmMs;
  for (let last = false; !last; ) {
    last = performance.now() > giveUpAt;
    const state = await check(bot);
    const held = state && heldIn(state, order.item_id);
    // A bot that has lost the game may show an empty inventory.
    if (held && !bot.trouble && isDone(held)) return describe(held, await bot.api.itemNames());
    await sleep(Math.min(pollMs, MAX_CHECK_INTERVAL_MS), bot.avatar.signal);
  }
  throw lost ?? outcomeUnknown("the inventory has not changed");
}

function dressing(type: "wear" | "unwear", description: string): Command<Bot> {
  const isDone = (held: Held): boolean => held.is_active === (type === "wear");
  return defineCommand({
    description,
    input: z.strictObject({ item }),
    async run(bot: Bot, input, action) {
      const held = await requireHeld(bot, input.item, 1, action);
      if (isDone(held)) return describe(held, await bot.api.itemNames());
      return change(bot, { type, item_id: input.item }, isDone, action);
    },
  });
}

function parting(type: "drop" | "trash", description: string): Command<Bot> {
  return defineCommand({
    description,
    input: z.strictObject({ item, count }),
    async run(bot: Bot, input, action) {
      const before = await requireHeld(bot, input.item, input.count, action);
      const order = { type, item_id: input.item, count: input.count };
      return change(bot, order, (held) => held.amount < before.amount, action);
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
      return { items: inventory.map((held) => describe(held, names)), slots, gems };
    },
  }),
  wear: dressing("wear", "Puts on an item from the inventory."),
  unwear: dressing("unwear", "Takes off an item."),
  drop: parting("drop", "Drops items into the world, where anyone can take them."),
  trash: parting("trash", "Destroys items for good."),
};
