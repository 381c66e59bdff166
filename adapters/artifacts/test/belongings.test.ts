import { expect, test } from "vitest";
import { at, NO_POLLS, refusal, setUp } from "./support.js";

const carrying = (items, more = {}) =>
  setUp({
    prepare({ hero }) {
      for (const [code, quantity] of Object.entries(items)) hero.bag.set(code, quantity);
    },
    ...more,
  });

test("every command that takes a carried item names the nearest to one that is not carried", async () => {
  const { attempt, move, run, realm, hero } = await carrying({ feather: 1, ash_wood: 3 });
  await move({ entity: "items" });
  await run("task_new");
  const twin = realm.addHero("Twin", hero.account);
  for (const [entity, name, input] of [
    ["items", "task_trade"],
    ["bank", "bank_deposit"],
    ["bank", "bank_deposit", { all: true }],
    ["bank", "bank_deposit", { code: undefined, items: [{ code: "feather" }, { code: "wood" }] }],
    ["bank", "give_items", { character: "Twin" }],
    ["bank", "use"],
    ["bank", "delete_item"],
    ["bank", "equip"],
    ["bank", "equip", { slot: "weapon" }],
    ["weaponcrafting", "recycle"],
    ["grand_exchange", "exchange_sell_order", { price: 1 }],
    ["pedlar", "npc_sell"],
    ["pedlar", "npc_sell", { all: true }],
  ]) {
    await move({ entity });
    twin.at = hero.at;
    const { code, detail } = await attempt(`commands/${name}`, { code: "wood", ...input });
    const advice = expect.stringContaining("You carry no wood. The nearest that you carry is ash_wood (3).");
    expect([name, code, detail]).toEqual([name, "refused", advice]);
  }
});

test("a shortage is counted, a misspelling is matched, and nothing far off is offered", async () => {
  const { attempt, move, run } = await carrying({ feather: 1, ash_wood: 3 });
  await move({ entity: "bank" });
  const advice = async (input) => (await attempt("commands/bank_deposit", input)).detail;
  expect(await advice({ code: "ash_wood", quantity: 4 })).toContain('only 3 ash_wood. {"all": true}');
  expect(await advice({ code: "Fether" })).toContain("is feather (1)");
  expect(await advice({ code: "apple" })).toMatch(/You carry no apple\.$/);
  expect(await run("bank_deposit", { code: "apple", all: true })).toEqual({ items: [] });
});

test("a shortage that another program caused is counted from a fresh read", async () => {
  const { attempt, hero } = await carrying({ apple: 5 }, { settings: NO_POLLS });
  hero.bag.set("apple", 1);
  expect((await attempt("commands/use", { code: "apple", quantity: 2 })).detail).toContain("only 1 apple");
});

test("equip finds the slot from the item's type", async () => {
  const { run, attempt, hero } = await carrying({ ash_club: 2, copper_ring: 2, tonic: 5, apple: 1 });
  await run("equip", { code: "ash_club" });
  await run("equip", { items: [{ code: "copper_ring" }, { code: "copper_ring", slot: "ring1" }] });
  await run("equip", { code: "tonic", slot: "utility2" });
  await run("equip", { code: "tonic", quantity: 2 });
  expect(Object.fromEntries(hero.worn)).toEqual({
    weapon: { code: "ash_club", quantity: 1 },
    ring1: { code: "copper_ring", quantity: 1 },
    ring2: { code: "copper_ring", quantity: 1 },
    utility2: { code: "tonic", quantity: 3 },
  });
  expect((await attempt("commands/equip", { code: "ash_club" })).detail).toContain('{"slot":"weapon"}');
  expect((await attempt("commands/equip", { code: "apple" })).detail).toContain("cannot be equipped");
});

test("equip asks the game about an item that the catalogue lacks", async () => {
  const { run, hero } = await setUp({
    settings: NO_POLLS,
    prepare({ hero, server }) {
      hero.bag.set("ash_club", 1);
      server.failNext("/items", refusal(404));
    },
  });
  expect((await run("equip", { code: "ash_club" })).items).toMatchObject([{ slot: "weapon" }]);
  expect(hero.worn.get("weapon").code).toBe("ash_club");
});

test("results are whole, but a plan's steps leave out the character and what a look-up gives", async () => {
  const whole = await carrying({ ash_club: 1 });
  expect(await whole.run("equip", { code: "ash_club" })).toMatchObject({
    items: [{ item: { type: "weapon" } }],
    character: { name: "Scout", hp: 120 },
    position: at(0, 0),
  });
  const { scout } = await carrying({ ash_club: 1, apple: 2 });
  const steps = [
    { command: "equip", input: { code: "ash_club" } },
    { command: "use", input: { code: "apple" } },
    { move: { to: { entity: "bank" } } },
    { command: "bank_deposit", input: { all: true } },
  ];
  const { result } = await scout.act("mmo", "plan", { steps });
  const cooldownSeconds = expect.any(Number);
  expect(result.steps.map((step) => step.result)).toEqual([
    { items: [{ slot: "weapon", item: { code: "ash_club" } }], cooldownSeconds },
    { item: { code: "apple" }, cooldownSeconds },
    expect.anything(),
    { items: [{ code: "apple", quantity: 1 }], cooldownSeconds },
  ]);
});
