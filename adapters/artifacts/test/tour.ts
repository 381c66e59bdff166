import { expect } from "vitest";
import { at } from "./support.js";

/** Plays every command once, checking its effect in the simulator. Returns their names. */
export async function tour({ run: runCommand, move, realm, hero, tile }) {
  const used = new Set();
  const run = (name, input?) => {
    used.add(name);
    return runCommand(name, input);
  };
  const go = (entity) => move({ entity });
  const bag = () => Object.fromEntries(hero.bag);

  await go("ash_tree");
  for (let count = 0; count < 4; count++) await run("gather");
  await go("weaponcrafting");
  expect((await run("recipes", { craftable: true })).recipes).toEqual([
    { code: "ash_club", from: { ash_wood: 2 }, workshop: "weaponcrafting", level: 1, canCraft: 2 },
  ]);
  await run("craft", { code: "ash_club", quantity: 2 });
  await run("recycle", { code: "ash_club" });
  await run("equip", { code: "ash_club", slot: "weapon" });
  expect((await run("character")).weapon_slot).toBe("ash_club");
  await run("unequip", { items: [{ slot: "weapon" }] });
  expect(bag()).toEqual({ ash_wood: 1, ash_club: 1 });

  await go("items");
  await run("task_new");
  hero.bag.add([
    { code: "ash_wood", quantity: 1 },
    { code: "tasks_coin", quantity: 4 },
  ]);
  await run("task_trade", { code: "ash_wood", quantity: 2 });
  await run("task_complete");
  await run("task_new");
  await run("task_cancel");
  await run("task_exchange");
  expect([bag(), hero.gold]).toEqual([{ ash_club: 1, vault_key: 1 }, 125]);

  await go("chicken");
  const { fight, character } = await run("fight");
  expect([fight.result, fight.logs, character.hp]).toEqual(["win", undefined, 110]);
  expect((await run("fight", { logs: true })).fight.logs).toHaveLength(3);
  expect((await run("rest")).hp_restored).toBe(20);

  await go("pedlar");
  expect((await run("npc_items", { code: "pedlar" })).total).toBe(4);
  await run("npc_sell", { code: "feather" });
  await run("npc_buy", { code: "apple", quantity: 3 });
  await run("use", { code: "apple" });
  await run("delete_item", { code: "feather" });
  expect([bag(), hero.gold]).toEqual([{ ash_club: 1, vault_key: 1, apple: 2 }, 132]);

  await go("bank");
  hero.gold += 3500;
  await run("bank_expand");
  await run("bank_deposit", { items: [{ code: "apple", quantity: 2 }, { code: "vault_key" }] });
  await run("bank_withdraw", { code: "apple", quantity: 2 });
  await run("bank_deposit_gold", { quantity: 40 });
  await run("bank_withdraw_gold", { quantity: 8 });
  expect(await run("bank")).toMatchObject({ gold: 32, expansions: 1 });
  expect((await run("bank_items")).items).toEqual([{ code: "vault_key", quantity: 1 }]);

  await go("grand_exchange");
  const order = { account: "trader", code: "apple", quantity: 1, created_at: realm.timestamp() };
  realm.orders.set("s", { ...order, id: "s", type: "sell", price: 4 });
  realm.orders.set("b", { ...order, id: "b", type: "buy", price: 9 });
  await run("exchange_buy", { id: "s", quantity: 1 });
  await run("exchange_fill", { id: "b", quantity: 1 });
  const { order: mine } = await run("exchange_sell_order", { code: "ash_club", price: 50 });
  await run("exchange_buy_order", { code: "lantern", price: 5 });
  expect((await run("exchange_my_orders", { type: "sell" })).items).toMatchObject([{ id: mine.id }]);
  await run("exchange_cancel", { id: mine.id });
  expect((await run("exchange_orders", { type: "buy" })).items).toMatchObject([{ code: "lantern" }]);

  const twin = realm.addHero("Twin", hero.account);
  twin.at = tile(3, 1);
  await run("give_gold", { character: "Twin", quantity: 10 });
  await run("give_items", { character: "Twin", code: "apple", quantity: 2 });
  expect([twin.gold, twin.bag.get("apple"), hero.gold]).toEqual([110, 2, 90]);

  hero.account.pending.set("p1", { code: "lantern", quantity: 1 });
  await run("claim_item", { id: (await run("pending_items")).items[0].id });
  await move({ area: "interior" });
  await run("change_skin", { skin: "women2" });
  await run("rename", { name: "Ranger" });
  expect([hero.name, hero.skin, bag()]).toEqual(["Ranger", "women2", { ash_club: 1, lantern: 1 }]);

  expect((await run("item", { code: "ash_club" })).craft.skill).toBe("weaponcrafting");
  expect((await run("items", { craft_material: "ash_wood" })).items).toMatchObject([{ code: "ash_club" }]);
  expect((await run("map_tile", { x: 0, y: 0 })).interactions.content.code).toBe("pedlar");
  expect((await run("map_find", { content: "bank" })).tiles).toMatchObject([at(2, 1), at(5, 2)]);
  const codes = async (name, input?) => (await run(name, input)).items.map(({ code }) => code);
  expect(await run("monsters", { code: "marsh_king" })).toMatchObject({ level: 20, attack_water: 4 });
  expect(await codes("monsters", { drop: "feather", max_level: 5 })).toEqual(["chicken"]);
  expect((await run("resources", { drop: "copper_ore" })).items).toMatchObject([
    { skill: "mining", level: 1 },
  ]);
  expect(await codes("tasks", { type: "items" })).toEqual(["ash_wood"]);
  expect(await codes("effects")).toEqual(["heal"]);
  expect((await run("raids", { code: "marsh_siege" })).monster).toBe("marsh_king");
  expect((await run("npc_items", { item: "lantern" })).items).toMatchObject([
    { npc: "pedlar", buy_price: 20 },
  ]);
  expect(await codes("achievements", { completed: true })).toEqual([...hero.account.achievements]);
  return [...used].sort();
}
