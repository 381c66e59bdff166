import { expect, test } from "vitest";
import { at, IMPATIENT, joined, look, orders, run, statusBecomes } from "./support.js";

const [DIRT, GEMS] = [2, 112];

const lying = (game) => game.land().objects.map(({ item_id }) => item_id);
const settingsOf = ({ belongings }) => ({ on: belongings.autoCollect, ...belongings.collectConfig });

function scatter(game, item_id, x, y) {
  const land = game.land();
  land.objects.push({ uid: ++land.lastObjectUid, item_id, count: 5, x: x * 32, y: y * 32 });
}

test("a drop stays dropped, also while something beside it is picked up, until it is asked for", async () => {
  const { game, bot, scout } = await joined();
  await run(scout, "drop", { item: DIRT, count: 5 });
  bot.collect();
  expect(lying(game)).toEqual([DIRT]);
  expect((await look(scout)).body.conditions).toEqual([]);

  scatter(game, GEMS, 3, 5);
  expect((await run(scout, "pick_up", { item: GEMS })).result).toMatchObject({ gained: 5, count: 12 });
  expect(settingsOf(bot)).toEqual({ on: false, radius_tiles: 3, blacklist: [] });
  expect(lying(game)).toEqual([DIRT]);

  expect((await run(scout, "pick_up", { item: DIRT })).result).toEqual({
    item: DIRT,
    name: "Dirt",
    gained: 5,
    count: 20,
    position: at(2, 5),
  });
  expect(lying(game)).toEqual([]);
});

test("with auto-collect on, stopping near an item takes it, and the look shows that", async () => {
  const { game, scout } = await joined();
  scatter(game, GEMS, 8, 5);
  await scout.act("mori", "move", { to: at(8, 5) });
  await expect.poll(async () => (await look(scout)).body.vitals.money.value).toBe(12);
});

test("pick_up goes to the nearest pile, and leaves the host's settings as they were", async () => {
  const { game, bot, scout } = await joined();
  bot.belongings.collectConfig = { radius_tiles: 2, blacklist: [DIRT] };
  scatter(game, DIRT, 20, 5);
  scatter(game, DIRT, 8, 5);
  expect((await run(scout, "pick_up", { item: DIRT })).result).toMatchObject({
    count: 25,
    position: at(8, 5),
  });
  expect(settingsOf(bot)).toEqual({ on: true, radius_tiles: 2, blacklist: [DIRT] });
});

test("what is not there or does not fit is refused before anything is sent", async () => {
  const { sim, game, bot, scout } = await joined();
  expect((await run(scout, "pick_up", { item: DIRT })).code).toBe("not_found");
  scatter(game, DIRT, 8, 5);
  bot.belongings.add(DIRT, 180);
  expect((await run(scout, "pick_up", { item: DIRT })).detail).toContain("200");
  bot.belongings.add(DIRT, -1);
  bot.belongings.size = 2;
  expect((await run(scout, "pick_up", { item: DIRT })).detail).toContain("every slot");
  expect(orders(sim)).toEqual([]);
});

test("a pile that someone else takes first is not called picked up", async () => {
  const { game, bot, scout } = await joined(IMPATIENT);
  scatter(game, DIRT, 8, 5);
  bot.beforeStep = () => game.land().objects.pop();
  expect((await run(scout, "pick_up", { item: DIRT })).code).toBe("conflict");
});

test("settings that a restart leaves changed are put back", async () => {
  const { game, bot, gateway, scout } = await joined();
  Object.assign(bot.belongings, { autoCollect: false, collect() {} });
  scatter(game, DIRT, 2, 5);
  await run(scout, "pick_up?wait=0", { item: DIRT });
  await expect.poll(() => settingsOf(bot).on).toBe(true);
  await gateway.restart();
  await statusBecomes(scout, "online");
  await expect.poll(() => settingsOf(bot)).toEqual({ on: false, radius_tiles: 3, blacklist: [] });
});
