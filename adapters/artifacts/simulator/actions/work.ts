import { z } from "zod";
import { BOSS, RESOURCES } from "../content.js";
import { MAX_HP, SLOTS } from "../hero.js";
import { refuse, type Stack } from "../types.js";
import { bodyOf, Count, companion, OneStack, type Rules, standingOn, type Turn } from "./turn.js";

const Batch = OneStack.extend({ quantity: Count.default(1) });
const Slot = z.object({ slot: z.enum(SLOTS), quantity: Count.max(100).default(1) });
const Party = z
  .object({ participants: z.array(z.string()).max(2).default([]) })
  .default({ participants: [] });
const FIGHT_DAMAGE = 10;

function recipeFor(turn: Turn, code: string, times: number, otherwise: number): Stack[] {
  const craft = turn.realm.item(code).craft ?? refuse(otherwise, "This item has no recipe.");
  if (standingOn(turn, "workshop") !== craft.skill) refuse(598, "Workshop not found on this map.");
  if (craft.level > 1) refuse(493, "The character's skill level is too low.");
  return craft.items.map((part) => ({ code: part.code, quantity: part.quantity * times }));
}

export const work: Rules = {
  fight(turn) {
    const { hero } = turn;
    const opponent = standingOn(turn, "monster");
    const { participants } = bodyOf(turn, Party);
    if (participants.length > 0 && opponent !== BOSS)
      refuse(486, "Only boss monsters can be fought by a group.");
    const party = [hero, ...participants.map((name) => companion(turn, name))];
    const won = hero.hp > FIGHT_DAMAGE && (opponent !== BOSS || party.length > 1);
    const drops = won ? [{ code: "feather", quantity: 1 }] : [];
    for (const fighter of party) fighter.requireRoom(drops);
    const characters = party.map((fighter) => {
      const [xp, gold] = won ? [10, 5] : [0, 0];
      fighter.receive(drops);
      fighter.xp += xp;
      fighter.gold += gold;
      fighter.hp = won ? Math.max(1, fighter.hp - FIGHT_DAMAGE) : 1;
      if (!won) fighter.at = turn.realm.tile({ layer: "overworld", x: 0, y: 0 });
      if (won && fighter.task?.code === opponent) fighter.task.progress++;
      return { character_name: fighter.name, xp, gold, drops, final_hp: fighter.hp };
    });
    const logs = [1, 2, 3].map((number) => `Turn ${number}: blows are traded with ${opponent}.`);
    const fight = { result: won ? "win" : "loss", turns: logs.length, opponent, logs, characters };
    return { reason: "fight", seconds: 2 * logs.length, data: { fight }, party };
  },

  rest({ hero }) {
    const hp_restored = MAX_HP - hero.hp;
    hero.hp = MAX_HP;
    return { reason: "rest", seconds: Math.max(3, Math.ceil(hp_restored / 5)), data: { hp_restored } };
  },

  gathering(turn) {
    const here = standingOn(turn, "resource");
    const { drops } =
      RESOURCES.find(({ code }) => code === here) ?? refuse(493, "The character's skill level is too low.");
    const items = drops.map(({ code }) => ({ code, quantity: 1 }));
    turn.hero.receive(items);
    return { reason: "gathering", seconds: 20, data: { details: { xp: 5, items } } };
  },

  crafting(turn) {
    const made = bodyOf(turn, Batch);
    turn.hero.bag.remove(recipeFor(turn, made.code, made.quantity, 404));
    turn.hero.bag.add([made]);
    return { reason: "crafting", seconds: 5 * made.quantity, data: { details: { xp: 5, items: [made] } } };
  },

  recycling(turn) {
    const scrap = bodyOf(turn, Batch);
    const parts = recipeFor(turn, scrap.code, 1, 473);
    const items = parts.slice(0, 1).map(({ code }) => ({ code, quantity: scrap.quantity }));
    turn.hero.bag.remove([scrap]);
    turn.hero.bag.add(items);
    return { reason: "recycling", seconds: 3 * scrap.quantity, data: { details: { items } } };
  },

  equip(turn) {
    const { realm, hero } = turn;
    const entries = bodyOf(
      turn,
      z
        .array(Slot.extend({ code: z.string() }))
        .min(1)
        .max(20),
    );
    const items = entries.map(({ slot, code }) => ({ slot, item: realm.item(code) }));
    for (const { slot, item } of items) {
      const topsUp = item.type === "utility" && hero.worn.get(slot)?.code === item.code;
      if ((hero.worn.has(slot) && !topsUp) || !slot.startsWith(item.type))
        refuse(491, "The slot is not free for this item.");
    }
    hero.bag.remove(entries);
    for (const { slot, code, quantity } of entries) {
      hero.worn.set(slot, { code, quantity: quantity + (hero.worn.get(slot)?.quantity ?? 0) });
    }
    return { reason: "equip", seconds: 3 * items.length, data: { items } };
  },

  unequip(turn) {
    const { realm, hero } = turn;
    const entries = bodyOf(turn, z.array(Slot).min(1).max(20));
    const taken = [...new Set(entries.map(({ slot }) => slot))].map((slot) => ({
      slot,
      ...(hero.worn.get(slot) ?? refuse(491, "The slot is empty.")),
    }));
    hero.receive(taken);
    for (const { slot } of taken) hero.worn.delete(slot);
    const items = taken.map(({ slot, code }) => ({ slot, item: realm.item(code) }));
    return { reason: "unequip", seconds: 3 * items.length, data: { items } };
  },

  use(turn) {
    const { realm, hero } = turn;
    const used = bodyOf(turn, OneStack);
    const item = realm.item(used.code);
    if (item.type !== "consumable") refuse(476, "This item is not a consumable.");
    hero.bag.remove([used]);
    hero.hp = Math.min(MAX_HP, hero.hp + (item.effects[0]?.value ?? 0) * used.quantity);
    return { reason: "use", data: { item } };
  },

  delete(turn) {
    const item = bodyOf(turn, OneStack);
    turn.hero.bag.remove([item]);
    return { reason: "delete_item", data: { item } };
  },

  change_skin(turn) {
    const { skin } = bodyOf(turn, z.object({ skin: z.string() }));
    if (!/^(wo)?men[123]$/.test(skin)) refuse(550, "You do not own this skin.");
    turn.hero.skin = skin;
    return { reason: "change_skin", data: { skin } };
  },

  rename(turn) {
    const { realm, hero } = turn;
    const { name } = bodyOf(turn, z.object({ name: z.string().regex(/^[\w-]{3,12}$/) }));
    if (!hero.account.member) refuse(451, "Members only.");
    if (realm.hero(name)) refuse(494, "This name is already in use.");
    const data = { old_name: hero.name, new_name: name };
    hero.name = name;
    return { reason: "rename", data };
  },
};
