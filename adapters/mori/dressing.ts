import { type ActionContext, outcomeUnknown, WorldgateError } from "worldgate/adapter";
import type { Bot } from "./bot.js";
import { describe, heldIn, requireHeld } from "./inventory.js";
import { readUntil, send } from "./orders.js";
import type { Outfit } from "./wardrobe.js";
import type { Held, State } from "./wire.js";

/** The `action_type` of what can be worn. */
const CLOTHING = 20;

/**
 * The game treats `wear` and `unwear` as one order, which toggles clothing and can consume any other item.
 */
export async function dress(bot: Bot, id: number, wanted: boolean, action: ActionContext): Promise<unknown> {
  const state = await requireHeld(bot, id, 1, action);
  const held = heldIn(state, id);
  if (bot.wardrobe.isWorn(held) !== wanted) {
    requireSwitchable(bot, held);
    await switchOver(bot, id, wanted, wanted ? await replacedBy(bot, id, state) : [], action);
  }
  return describe(bot, held, await bot.api.itemNames());
}

function requireSwitchable(bot: Bot, held: Held): void {
  if (held.action_type !== CLOTHING) {
    const detail = `Item ${held.item_id} is not clothing, and the game might use it up. Nothing was sent.`;
    throw new WorldgateError("refused", detail, { field: "item" });
  }
  if (bot.wardrobe.isWorn(held) !== null) return;
  const detail =
    `The game did not answer the last change to item ${held.item_id}, so another might do the opposite. ` +
    "Nothing was sent. Try again after the bot next logs in to the game.";
  throw new WorldgateError("refused", detail);
}

/** What the game takes off for this piece, since it covers the same part of the body. */
async function replacedBy(bot: Bot, id: number, { inventory }: State): Promise<Held[]> {
  const worn = inventory.filter(
    (held) => held.action_type === CLOTHING && bot.wardrobe.isWorn(held) !== false,
  );
  if (worn.length === 0) return [];
  const items = await bot.api.items([id, ...worn.map(({ item_id }) => item_id)]);
  const parts = new Map(items.map((item) => [item.id, item.clothing_type]));
  return worn.filter(({ item_id }) => parts.get(id) !== undefined && parts.get(item_id) === parts.get(id));
}

async function switchOver(
  bot: Bot,
  id: number,
  wanted: boolean,
  replaced: Held[],
  action: ActionContext,
): Promise<void> {
  const { wardrobe } = bot;
  const outfit = (piece: boolean | null, other: (held: Held) => boolean | null): Outfit => ({
    ...Object.fromEntries(replaced.map((held) => [held.item_id, other(held)])),
    [id]: piece,
  });
  const before = outfit(!wanted, (held) => wardrobe.isWorn(held));
  const { answers } = wardrobe;
  let lost: Error | undefined;
  try {
    // Store the outfit as unknown before sending, in case the gateway restarts before the answer.
    await wardrobe.record(outfit(null, () => null));
    lost = await send(bot, { type: wanted ? "wear" : "unwear", item_id: id }, action);
  } catch (error) {
    await wardrobe.record(before);
    throw error;
  }
  const answered = await readUntil(bot, "clothes", () => wardrobe.answers > answers, action);
  if (!answered) throw lost ?? outcomeUnknown("the game did not answer");
  await wardrobe.record(outfit(wanted, () => false));
}
