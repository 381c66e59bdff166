import { expect, test } from "vitest";
import { at, IMPATIENT, joined, look, orders, run } from "./support.js";

test("only the inventory commands exist", async () => {
  const { sim, scout } = await joined();
  const { commands } = await scout.get("/v1/worlds/mori/commands");
  expect(commands.map(({ name }) => name).sort()).toEqual([
    "drop",
    "inventory",
    "pick_up",
    "trash",
    "unwear",
    "wear",
  ]);
  expect((await run(scout, "run_script", { content: "print(1)" })).code).toBe("not_found");
  expect((await run(scout, "wear", { item: 48, type: "run_script" })).code).toBe("invalid_request");
  expect(orders(sim)).toEqual([]);
});

test("each change is confirmed by the inventory", async () => {
  const { sim, scout } = await joined();
  expect((await run(scout, "drop", { item: 2, count: 5 })).result.count).toBe(15);
  expect((await run(scout, "trash", { item: 48 })).result.count).toBe(0);
  expect(orders(sim).map(({ type }) => type)).toEqual(["set_auto_collect", "drop", "trash"]);
  expect((await run(scout, "inventory")).result).toEqual({
    items: [{ item: 2, name: "Dirt", count: 15, worn: false }],
    slots: 16,
    gems: 7,
  });
  const items = (await look(scout)).entities.filter(({ kind }) => kind === "object");
  expect(items).toMatchObject([{ name: "Dirt", position: at(2, 5), props: { count: 5 } }]);
});

test("what the bot lacks is refused, and an order with no effect is not called done", async () => {
  const { sim, bot, scout } = await joined(IMPATIENT);
  expect((await run(scout, "drop", { item: 2, count: 21 })).detail).toContain("has 20 of item 2");
  expect((await run(scout, "wear", { item: 7 })).code).toBe("refused");
  expect(orders(sim)).toEqual([]);
  bot.belongings.part = () => {};
  expect((await run(scout, "trash", { item: 2 })).code).toBe("outcome_unknown");
});

test("a drop whose reply is lost happens once", async () => {
  const { sim, bot, scout } = await joined();
  bot.belongings.autoCollect = false;
  sim.server.loseNextReply("POST /bots/0/cmd");
  expect((await run(scout, "drop", { item: 2 })).result.count).toBe(19);
  expect(orders(sim)).toHaveLength(1);
});
