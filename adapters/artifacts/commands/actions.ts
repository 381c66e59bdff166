import {
  type ActionContext,
  type Command,
  type Commands,
  defineCommand,
  path,
  Ref,
  safeParseFrame,
  WorldgateError,
  z,
} from "worldgate/adapter";
import type { Actor } from "../actor.js";
import { inventoryOf } from "../planning/conditions.js";
import { CharacterName } from "../settings.js";
import { describeAbsence } from "../shortage.js";
import { Code, MAX_BATCH, oneOrMany, Quantity, Slot } from "./fields.js";
import { perform, summarize } from "./results.js";
import { withSlots } from "./slots.js";

const Nothing = z.strictObject({});
const stack = { code: Code, quantity: Quantity.default(1) };
const Stack = z.strictObject(stack);
type Stack = z.infer<typeof Stack>;
const Gold = z.strictObject({ quantity: Quantity });
const Offer = Stack.extend({ price: Quantity.max(1e9).describe("Gold for each") });
const Trade = z.strictObject({ id: Ref, quantity: Quantity });
const Order = z.strictObject({ id: Ref });
const worn = { slot: Slot, quantity: Quantity.max(100).optional().describe("For utilities") };
const Fight = z.looseObject({ logs: z.unknown().optional() });

function defineAction<Input>(command: Command<Actor, Input>): Command<Actor> {
  return defineCommand({ ...command, summarize });
}

function act<Input>(
  route: string,
  description: string,
  input: z.ZodType<Input>,
  toBody: (input: Input) => unknown = (fields) => fields,
): Command<Actor> {
  return defineAction({
    description,
    input,
    run: (actor: Actor, fields, action) => perform(actor, { route, body: toBody(fields) }, action),
  });
}

const plain = (route: string, description: string): Command<Actor> =>
  act(route, description, Nothing, () => undefined);

const batch = (route: string, description: string, entry: z.ZodRawShape): Command<Actor> =>
  act(route, description, oneOrMany(entry), ({ items }) => items);

/** What the character carries, or only what it has of one item. */
async function carried({ character }: Actor, only: unknown, { signal }: ActionContext): Promise<Stack[]> {
  if (character.sheetStale) await character.refresh(signal);
  return [...inventoryOf(character.sheet)]
    .filter(([code]) => only === undefined || code === only)
    .map(([code, quantity]) => ({ code, quantity }));
}

/**
 * Every route is written out here, and no input ever chooses one, because the token also allows purchases,
 * password changes and character deletion. `move` and `transition` are left to journeys, which check tolls.
 */
export const actions: Commands<Actor> = {
  fight: defineAction({
    description: "Fight the monster on your tile",
    input: z.strictObject({
      participants: z
        .array(CharacterName)
        .max(2)
        .optional()
        .describe("Your other characters, against a boss"),
      logs: z.boolean().optional().describe("Include the account of each turn"),
    }),
    async run(actor: Actor, { participants = [], logs }, action) {
      const group = participants.length > 0;
      const body = group ? { participants } : undefined;
      const result = await perform(actor, { route: "fight", body, busyIsFinal: group }, action);
      return logs
        ? result
        : { ...result, fight: { ...safeParseFrame(Fight, result.fight).data, logs: undefined } };
    },
  }),
  rest: plain("rest", "Rest to recover hit points"),
  gather: plain("gathering", "Gather the resource on your tile: mine, chop, fish or pick"),
  craft: act("crafting", "Craft an item from carried materials, at its workshop. See recipes.", Stack),
  recycle: act(
    "recycling",
    "Recycle equipment at its workshop",
    Stack.extend({ enhanced: z.boolean().optional() }),
  ),
  equip: defineAction({
    description: "Equip items from your inventory",
    input: oneOrMany({
      code: Code,
      ...worn,
      slot: Slot.optional().describe("By default, one that fits the item"),
    }),
    async run(actor: Actor, { items }, action) {
      const body = await withSlots(actor.character, items, action.signal);
      return perform(actor, { route: "equip", body }, action);
    },
  }),
  unequip: batch("unequip", "Unequip slots into your inventory", worn),
  use: act("use", "Use a consumable item", Stack),
  delete_item: act("delete", "Destroy items in your inventory", Stack),
  bank_deposit: defineAction({
    description: "Deposit items, at a bank",
    input: oneOrMany(stack, { all: z.boolean().optional().describe("All that you carry, or all of code") }),
    async run(actor: Actor, { all, code, items }, action) {
      const body = all ? (await carried(actor, code, action)).slice(0, MAX_BATCH) : items;
      if (body.length > 0) return perform(actor, { route: "bank/deposit/item", body }, action);
      // Having nothing to deposit should not stop a plan, but a code that is no item is a mistake.
      const { game, sheet } = actor.character;
      const known = game.catalogue.items;
      if (typeof code !== "string" || known.size === 0 || known.has(code)) return { items: [] };
      throw new WorldgateError("refused", describeAbsence(sheet, code), { native: 404 });
    },
  }),
  bank_withdraw: batch("bank/withdraw/item", "Withdraw items, at a bank", stack),
  bank_deposit_gold: act("bank/deposit/gold", "Deposit gold, at a bank", Gold),
  bank_withdraw_gold: act("bank/withdraw/gold", "Withdraw gold, at a bank", Gold),
  bank_expand: plain("bank/buy_expansion", "Buy more slots with gold, at a bank"),
  npc_buy: act("npc/buy", "Buy from the merchant on your tile", Stack),
  npc_sell: defineAction({
    description: "Sell to the merchant on your tile",
    input: Stack.extend({
      all: z.boolean().optional().describe("All that you carry of it, whatever quantity says"),
    }),
    async run(actor: Actor, { all, ...named }, action) {
      const [body = named] = all ? await carried(actor, named.code, action) : [];
      return perform(actor, { route: "npc/sell", body }, action);
    },
  }),
  exchange_buy: act("grandexchange/buy", "Buy from a sell order, at the grand exchange", Trade),
  exchange_fill: act("grandexchange/fill", "Sell to a buy order, at the grand exchange", Trade),
  exchange_sell_order: act("grandexchange/create_sell_order", "Offer items, at the grand exchange", Offer),
  exchange_buy_order: act("grandexchange/create_buy_order", "Bid for items, at the grand exchange", Offer),
  exchange_cancel: act("grandexchange/cancel", "Cancel your order, at the grand exchange", Order),
  task_new: plain("task/new", "Accept a task, at a tasks master"),
  task_trade: act("task/trade", "Hand in items for your task, at a tasks master", Stack),
  task_complete: plain("task/complete", "Collect a finished task's reward, at a tasks master"),
  task_cancel: plain("task/cancel", "Give up your task for a task coin, at a tasks master"),
  task_exchange: plain("task/exchange", "Exchange task coins for a reward, at a tasks master"),
  give_gold: act(
    "give/gold",
    "Give gold to another character of your account on your tile",
    Gold.extend({ character: CharacterName }),
  ),
  give_items: act(
    "give/item",
    "Give items to another character of your account on your tile",
    oneOrMany(stack, { character: CharacterName }),
    ({ character, items }) => ({ character, items }),
  ),
  claim_item: defineAction({
    description: "Claim one of your pending items",
    input: z.strictObject({ id: Code }),
    run: (actor: Actor, { id }, action) => perform(actor, { route: path`claim_item/${id}` }, action),
  }),
  change_skin: act("change_skin", "Wear a skin that the account owns", z.strictObject({ skin: Code })),
  rename: defineAction({
    description: "Rename your character, which changes its entity id (members only)",
    input: z.strictObject({ name: CharacterName }),
    async run(actor: Actor, body, action) {
      const { character } = actor;
      await character.expectName(body.name);
      return perform(actor, { route: "rename", body }, action).catch(async (error: unknown) => {
        if (!WorldgateError.is(error, "outcome_unknown")) await character.expectName(character.sheet.name);
        throw error;
      });
    },
  }),
};
