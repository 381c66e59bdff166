import { expect, test } from "vitest";
import { caughtUp, joined, look, mori, statusBecomes } from "./support.js";

const rowsOf = async (client) => (await client.get("/v1/worlds/mori/look?terrain=true")).terrain?.rows;
const itemRequests = (sim) => sim.server.requests.filter(({ path }) => path === "/items");
const notices = async (client) => (await client.events("types=notice")).map(({ data }) => data);

test("the body has gems, level, slots and items, which commands take as it names them", async () => {
  const { bot, scout } = await joined();
  const { body } = await look(scout);
  expect(body).toEqual({
    vitals: { money: { value: 7 }, level: { value: 3 }, slots: { value: 2, max: 16 } },
    inventory: [
      { item: "2", name: "Dirt", count: 20 },
      { item: "48", name: "Jeans", count: 1 },
    ],
    conditions: ["auto_collect"],
  });

  bot.level = undefined;
  await scout.act("mori", "commands/drop", { item: body.inventory[0].item, count: 5 });
  const after = (await look(scout)).body;
  expect([after.inventory[0].count, after.vitals.level]).toEqual([15, undefined]);
  expect(await scout.get("/v1/worlds/mori/look?format=text")).toContain("5 of item 2, which pick_up takes");
});

test("a bot that is out of the game keeps the body last known", async () => {
  const { bot, scout } = await joined();
  bot.belongings.inventory = [];
  bot.setStatus("connecting");
  await statusBecomes(scout, "offline");
  expect((await look(scout)).body.inventory).toHaveLength(2);
});

test("terrain follows the tiles and the world, and each item is asked about once", async () => {
  const maps = { START: ["..-.", ".D.#", "####"], CAVE: ["#D", "##"] };
  const { sim, game, scout } = await joined({}, { maps });
  expect(await rowsOf(scout)).toEqual(["..=.", "...#", "####"]);
  game.land().solid[0] = true;
  await scout.act("mori", "commands/inventory");
  expect((await rowsOf(scout))[0]).toBe("#.=.");
  await scout.act("mori", "move", { to: { area: "CAVE" } });
  expect(await rowsOf(scout)).toEqual(["#.", "##"]);
  expect(itemRequests(sim)).toHaveLength(1);
});

test("tiles are unknown while Mori does not describe their items, and the bot still joins", async () => {
  const { sim, scout } = await mori({}, { maps: { START: ["D.", "##"] } });
  sim.server.failNext("GET /items", { status: 500 });
  const retry = sim.server.holdNext("GET /items");
  await scout.act("mori", "join");
  await retry.arrived;
  expect(await rowsOf(scout)).toEqual(["?.", "??"]);
  retry.release();
  await expect.poll(() => rowsOf(scout)).toEqual(["..", "##"]);
});

test("being put out of a world is one notice, and the agent's own warps are none", async () => {
  const world = await joined();
  const { bot, scout } = world;
  await scout.act("mori", "move", { to: { area: "GARDEN" } });
  bot.leave("EXIT");
  await scout.event("types=notice");
  expect((await look(scout)).body.conditions).toContain("at_world_menu");
  expect(await rowsOf(scout)).toBeUndefined();
  await scout.act("mori", "move", { to: { area: "START" } });
  await caughtUp(world);
  expect(await notices(scout)).toMatchObject([
    { name: "displaced", payload: { from: "GARDEN", to: "EXIT" } },
  ]);
});

test("a reconnect to the same world is no notice, and a stopped bot is one", async () => {
  const { game, bot, scout } = await joined();
  bot.setStatus("connecting");
  await statusBecomes(scout, "offline");
  bot.setStatus("in_game");
  bot.enter(game.land());
  await statusBecomes(scout, "online");
  game.removeBot(bot);
  await statusBecomes(scout, "failed");
  expect(await notices(scout)).toMatchObject([{ name: "removed" }]);
});

test("items, gems and tiles that change are shown without waiting for the next whole state", async () => {
  const { game, bot, other, scout } = await joined({ statePollMs: 600_000 }, { maps: { START: ["D."] } });
  bot.belongings.add(66, 1);
  await expect.poll(async () => (await look(scout)).body.inventory).toHaveLength(3);
  bot.belongings.addGems(3);
  await expect.poll(async () => (await look(scout)).body.vitals.money).toEqual({ value: 10 });
  game.land().solid[1] = true;
  bot.emit("TileUpdate", { x: 1, y: 0, fg: 2, bg: 0 });
  await expect.poll(() => rowsOf(scout)).toEqual([".#"]);
  bot.belongings.autoCollect = false;
  other.belongings.part("drop", 2, 1);
  await scout.event("types=entity.appeared", ({ data }) => data.entity.name === "Dirt");
});

test("gems that only the list shows are noticed, and a level of 0 is no level", async () => {
  const { bot, scout } = await joined({ statePollMs: 600_000 });
  bot.level = 0;
  bot.belongings.gems = 9;
  await expect.poll(async () => (await look(scout)).body.vitals.money).toEqual({ value: 9 });
  expect((await look(scout)).body.vitals.level).toBeUndefined();
});

test("a slot or a console line that cannot be read spoils nothing else", async () => {
  const { bot, scout } = await mori();
  bot.belongings.inventory.push({ item_id: "?" });
  bot.console.push(null);
  await scout.act("mori", "join");
  expect((await look(scout)).body.inventory).toHaveLength(2);
});
