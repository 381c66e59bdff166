import { expect, test } from "vitest";
import { setUp } from "./support.js";

const go = (entity) => ({ move: { to: { entity } } });

test("one plan gathers, crafts, fights and banks a yield that it does not know", async () => {
  const { scout, hero } = await setUp();
  const steps = [
    ...[go("ash_tree"), { command: "gather", times: 5 }],
    ...[go("weaponcrafting"), { command: "craft", input: { code: "ash_club" } }],
    ...[go("chicken"), { command: "fight" }],
    ...[go("bank"), { command: "bank_deposit", input: { all: true }, times: 2 }],
  ];
  const text = await scout.post("/v1/worlds/mmo/plan?format=text", { steps });
  expect(text).toContain("Inventory: empty.");
  expect(Object.fromEntries(hero.account.bank.items)).toEqual({ ash_wood: 3, ash_club: 1, feather: 1 });
});

test("all with a code sells or banks that item alone", async () => {
  const { run, move, hero } = await setUp({
    prepare: ({ hero }) => hero.bag.set("feather", 4).set("apple", 2).set("ash_wood", 3),
  });
  await move({ entity: "pedlar" });
  await run("npc_sell", { code: "feather", all: true });
  await move({ entity: "bank" });
  await run("bank_deposit", { code: "apple", all: true });
  expect([hero.gold, Object.fromEntries(hero.bag)]).toEqual([112, { ash_wood: 3 }]);
});

test.each([
  [undefined, "craft", { code: "ash_club" }, '{"to":{"entity":"weaponcrafting"}}'],
  [
    "weaponcrafting",
    "craft",
    { code: "ash_club", quantity: 2 },
    "takes 4 ash_wood, and you carry 0 ash_wood",
  ],
  ["weaponcrafting", "craft", { code: "apple" }, "Run recipes"],
  [undefined, "gather", {}, '"resource"'],
  [undefined, "fight", {}, '"monster"'],
  [undefined, "task_new", {}, '"tasks_master"'],
  [undefined, "npc_buy", { code: "apple" }, '"npc"'],
  [undefined, "bank_withdraw", { code: "apple" }, '"bank"'],
  ["bank", "bank_withdraw", { code: "apple" }, "Run bank_items"],
  ["bank", "bank_deposit", { code: "apple" }, "You carry no apple"],
])("at %s, a refused %s %j advises %s", async (entity, name, input, advice) => {
  const { attempt, move } = await setUp();
  if (entity) await move({ entity });
  const { code, detail } = await attempt(`commands/${name}`, input);
  expect([code, detail]).toEqual(["refused", expect.stringContaining(advice)]);
  if (!name.startsWith("bank")) expect(detail).not.toMatch(/bank/i);
});
