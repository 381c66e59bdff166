import { expect, test } from "vitest";
import { caughtUp, IMPATIENT, joined, orders, run, statusBecomes } from "./support.js";

const [PANTS, JEANS, HAT, DIAMOND_LOCK] = [40, 48, 66, 1796];

const trulyWorn = (bot) => [...bot.belongings.worn.values()].sort();
const listedAsWorn = async (client) =>
  (await run(client, "inventory")).result.items
    .filter(({ worn }) => worn)
    .map(({ item }) => item)
    .sort();

test("wear and unwear do what they say, also when repeated and after a restart", async () => {
  const { sim, bot, gateway, scout } = await joined();
  const expectAfter = async (command, worn) => {
    expect((await run(scout, command, { item: JEANS })).result).toMatchObject({ name: "Jeans", worn });
    expect(trulyWorn(bot)).toEqual(worn ? [JEANS] : []);
  };
  await expectAfter("wear", true);
  await expectAfter("wear", true);
  await gateway.restart();
  await statusBecomes(scout, "online");
  await expectAfter("unwear", false);
  await expectAfter("unwear", false);
  expect(orders(sim)).toHaveLength(2);
});

test("a piece replaces the one on the same part of the body, and one that is gone is no longer worn", async () => {
  const { bot, scout } = await joined();
  for (const item of [PANTS, HAT]) bot.belongings.add(item, 1);
  bot.belongings.activate(PANTS);
  bot.belongings.receiveFullInventory();
  for (const item of [HAT, JEANS]) await run(scout, "wear", { item });
  expect([trulyWorn(bot), await listedAsWorn(scout)]).toEqual(Array(2).fill([JEANS, HAT]));

  await run(scout, "trash", { item: HAT });
  bot.belongings.add(HAT, 1);
  expect(await listedAsWorn(scout)).toEqual([JEANS]);
});

test("only clothing is switched, since the same order uses up other items", async () => {
  const { sim, bot, scout } = await joined();
  bot.belongings.add(DIAMOND_LOCK, 1);
  expect(await run(scout, "wear", { item: DIAMOND_LOCK })).toMatchObject({
    code: "refused",
    detail: expect.stringContaining("not clothing"),
  });
  expect(orders(sim)).toEqual([]);
});

test("a change that the game does not answer leaves the piece in doubt until a full inventory comes", async () => {
  const world = await joined(IMPATIENT);
  const { sim, bot, scout } = world;
  bot.belongings.canDress = false;
  expect((await run(scout, "wear", { item: JEANS })).code).toBe("outcome_unknown");
  expect((await run(scout, "inventory")).result.items[1]).toEqual({ item: JEANS, name: "Jeans", count: 1 });
  expect((await run(scout, "unwear", { item: JEANS })).code).toBe("refused");
  expect(orders(sim)).toHaveLength(1);

  bot.belongings.receiveFullInventory();
  await caughtUp(world);
  expect((await run(scout, "unwear", { item: JEANS })).result.worn).toBe(false);
});

test("an order that Mori turns down leaves no doubt", async () => {
  const { sim, scout } = await joined();
  sim.server.failNext("POST /bots/0/cmd", { status: 404 });
  expect((await run(scout, "wear", { item: JEANS })).code).toBe("world_offline");
  expect((await run(scout, "wear", { item: JEANS })).result.worn).toBe(true);
});
