import { z } from "zod";
import type { Account } from "../hero.js";
import type { Realm } from "../realm.js";
import { type Json, refuse, type Stack } from "../types.js";
import { bodyOf, Count, companion, type Rules, requireKnown, Stacks, standingOn, type Turn } from "./turn.js";

const Gold = z.object({ quantity: Count });
const Receiver = z.object({ character: z.string() });

export function bankDetails({ bank: { gold, expansions } }: Account) {
  return { gold, expansions, slots: 50 + 20 * expansions, next_expansion_cost: 3500 * 2 ** expansions };
}

export function pendingItem(realm: Realm, { name }: Account, id: string, stack: Stack): Json {
  return {
    id,
    account: name,
    source: "other",
    description: "A parcel.",
    items: [stack],
    created_at: realm.timestamp(),
  };
}

function bankOf(turn: Turn): Account["bank"] {
  standingOn(turn, "bank");
  return turn.hero.account.bank;
}

export const belongings: Rules = {
  "bank/deposit/item"(turn) {
    const [bank, items] = [bankOf(turn), bodyOf(turn, Stacks)];
    requireKnown(turn, items);
    const codes = new Set([...bank.items.keys(), ...items.map(({ code }) => code)]);
    if (codes.size > bankDetails(turn.hero.account).slots) refuse(462, "Your bank is full.");
    turn.hero.bag.remove(items);
    bank.items.add(items);
    return { reason: "deposit_item", seconds: 3 * items.length, data: { items, bank: bank.items.stacks } };
  },

  "bank/withdraw/item"(turn) {
    const [bank, items] = [bankOf(turn), bodyOf(turn, Stacks)];
    requireKnown(turn, items);
    bank.items.require(items);
    turn.hero.receive(items);
    bank.items.remove(items);
    return { reason: "withdraw_item", seconds: 3 * items.length, data: { items, bank: bank.items.stacks } };
  },

  "bank/deposit/gold"(turn) {
    const [bank, { quantity }] = [bankOf(turn), bodyOf(turn, Gold)];
    turn.hero.pay(quantity);
    bank.gold += quantity;
    return { reason: "deposit_gold", data: { bank: { quantity: bank.gold } } };
  },

  "bank/withdraw/gold"(turn) {
    const [bank, { quantity }] = [bankOf(turn), bodyOf(turn, Gold)];
    if (bank.gold < quantity) refuse(460, "Insufficient gold in your bank.");
    bank.gold -= quantity;
    turn.hero.gold += quantity;
    return { reason: "withdraw_gold", data: { bank: { quantity: bank.gold } } };
  },

  "bank/buy_expansion"(turn) {
    const bank = bankOf(turn);
    const price = bankDetails(turn.hero.account).next_expansion_cost;
    turn.hero.pay(price);
    bank.expansions++;
    return { reason: "buy_bank_expansion", data: { transaction: { price } } };
  },

  "give/gold"(turn) {
    const { character, quantity } = bodyOf(turn, Receiver.extend(Gold.shape));
    const receiver = companion(turn, character);
    turn.hero.pay(quantity);
    receiver.gold += quantity;
    return { reason: "give_gold", data: { quantity, receiver_character: receiver.sheet() } };
  },

  "give/item"(turn) {
    const { character, items } = bodyOf(turn, Receiver.extend({ items: Stacks }));
    const receiver = companion(turn, character);
    requireKnown(turn, items);
    receiver.requireRoom(items);
    turn.hero.bag.remove(items);
    receiver.receive(items);
    return {
      reason: "give_item",
      seconds: 3 * items.length,
      data: { items, receiver_character: receiver.sheet() },
    };
  },

  "claim_item/:id"({ realm, hero, id }) {
    const stack = hero.account.pending.get(id) ?? refuse(404, "Pending item not found.");
    hero.receive([stack]);
    hero.account.pending.delete(id);
    return { reason: "claim_item", data: { item: pendingItem(realm, hero.account, id, stack) } };
  },
};
