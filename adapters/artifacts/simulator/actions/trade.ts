import { randomBytes } from "node:crypto";
import { z } from "zod";
import { WARES } from "../content.js";
import type { Hero } from "../hero.js";
import { type Json, type Order, refuse, type Stack } from "../types.js";
import {
  bodyOf,
  Count,
  OneStack,
  type Outcome,
  type Rules,
  requireKnown,
  standingOn,
  type Turn,
} from "./turn.js";

const MAX_ORDERS = 100;
const Named = z.object({ id: z.string() });

function swap(hero: Hero, side: Order["type"], stack: Stack, price: number): Json {
  const total_price = price * stack.quantity;
  if (side === "buy") {
    hero.requireRoom([stack]);
    hero.pay(total_price);
    hero.receive([stack]);
  } else {
    hero.bag.remove([stack]);
    hero.gold += total_price;
  }
  return { ...stack, price, total_price };
}

function withMerchant(turn: Turn, side: Order["type"], unavailable: number): Outcome {
  standingOn(turn, "npc");
  const stack = bodyOf(turn, OneStack);
  requireKnown(turn, [stack]);
  const price = WARES.find(({ code }) => code === stack.code)?.[`${side}_price`];
  const deal = swap(
    turn.hero,
    side,
    stack,
    price ?? refuse(unavailable, "The merchant does not deal in this."),
  );
  return { reason: `${side}_npc`, data: { transaction: { ...deal, currency: "gold" } } };
}

function placeOrder(turn: Turn, type: Order["type"], reason: string): Outcome {
  const { realm, hero } = turn;
  standingOn(turn, "grand_exchange");
  const offer = bodyOf(turn, OneStack.extend({ price: Count }));
  const account = hero.account.name;
  if (!realm.item(offer.code).tradeable) refuse(437, "This item cannot be traded.");
  if ([...realm.orders.values()].filter((order) => order.account === account).length >= MAX_ORDERS) {
    refuse(433, "You have too many orders.");
  }
  const total_price = offer.price * offer.quantity;
  if (type === "buy") hero.pay(total_price);
  else hero.bag.remove([offer]);
  const order = {
    ...offer,
    id: randomBytes(12).toString("hex"),
    type,
    account,
    created_at: realm.timestamp(),
  };
  realm.orders.set(order.id, order);
  realm.publish(`grandexchange_${type}_order`, order);
  return { reason, data: { order: { ...order, total_price } } };
}

function orderOf(turn: Turn): Order {
  standingOn(turn, "grand_exchange");
  return turn.realm.orders.get(bodyOf(turn, Named).id) ?? refuse(404, "Order not found.");
}

function takeOrder(turn: Turn, side: Order["type"], reason: string): Outcome {
  const { realm, hero } = turn;
  const order = orderOf(turn);
  const { id, code, price } = order;
  const { quantity } = bodyOf(turn, z.object({ quantity: Count }));
  if (order.type === side) refuse(404, "Order not found.");
  if (order.account === hero.account.name) refuse(435, "You cannot trade with yourself.");
  if (quantity > order.quantity) refuse(434, "The order does not hold that many.");
  const deal = swap(hero, side, { code, quantity }, price);
  const owner = [...realm.heroes].find(({ account }) => account.name === order.account)?.account;
  if (owner && side === "buy") owner.bank.gold += price * quantity;
  else owner?.bank.items.add([{ code, quantity }]);
  order.quantity -= quantity;
  if (order.quantity === 0) realm.orders.delete(id);
  return { reason, data: { order: { id, ...deal } } };
}

export const trade: Rules = {
  "npc/buy": (turn) => withMerchant(turn, "buy", 441),
  "npc/sell": (turn) => withMerchant(turn, "sell", 442),
  "grandexchange/create_sell_order": (turn) => placeOrder(turn, "sell", "sell_ge"),
  "grandexchange/create_buy_order": (turn) => placeOrder(turn, "buy", "create_buy_order_ge"),
  "grandexchange/buy": (turn) => takeOrder(turn, "buy", "buy_ge"),
  "grandexchange/fill": (turn) => takeOrder(turn, "sell", "fill_buy_order_ge"),
  "grandexchange/cancel"(turn) {
    const { realm, hero } = turn;
    const { id, code, quantity, price, type, account } = orderOf(turn);
    if (account !== hero.account.name) refuse(438, "This order is not yours.");
    if (type === "sell") hero.receive([{ code, quantity }]);
    else hero.gold += price * quantity;
    realm.orders.delete(id);
    return {
      reason: "cancel_ge",
      data: { order: { id, code, quantity, price, total_price: price * quantity } },
    };
  },
};
