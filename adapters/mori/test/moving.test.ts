import { expect, test } from "vitest";
import { at, attempt, holdWalk, IMPATIENT, joined, look, names, orders, statusBecomes } from "./support.js";

const go = (client, to, more = {}) => attempt(client, "move", { to, ...more });
const begin = (client, to) => attempt(client, "move?wait=0", { to });

/** The action as it ended, which it must have done once. */
async function outcome(client, { id }) {
  await client.event("types=action.finished", ({ data }) => data.action.id === id);
  const ends = (await client.events("types=action.finished")).filter(({ data }) => data.action.id === id);
  expect(ends).toHaveLength(1);
  return ends[0].data.action;
}

test("a walk is one walk_to, shows progress, and ends when the position says so", async () => {
  const { sim, bot, scout } = await joined();
  const walk = holdWalk(bot, 5);
  const action = await begin(scout, { x: 8, y: 5 });
  await expect
    .poll(() => scout.get(`/v1/actions/${action.id}?wait=0`))
    .toMatchObject({ status: "running", progress: { leg: "walk", position: at(4, 5), tilesLeft: 4 } });
  walk.release();
  expect((await outcome(scout, action)).result).toEqual({ position: at(8, 5), confirmed: true });
  expect(orders(sim)).toEqual([{ type: "walk_to", x: 8, y: 5 }]);
});

test("a walk to a player ends on their tile, even with no feed", async () => {
  const { sim, scout } = await joined();
  sim.readers.clear();
  expect((await go(scout, { entity: "Alice" })).result.position).toEqual(at(6, 5));
});

test("a tile in another world is a warp and a walk, and the old world is left behind", async () => {
  const { sim, game, scout } = await joined();
  game.addPlayer("Gus", { x: 3, y: 2 }, game.land("GARDEN"));
  expect((await go(scout, at(9, 2, "garden"))).result.position).toEqual(at(9, 2, "GARDEN"));
  expect(orders(sim)).toEqual([
    { type: "warp", name: "GARDEN", id: "" },
    { type: "walk_to", x: 9, y: 2 },
  ]);
  expect(await names(scout)).toEqual(["Gus"]);
  expect((await scout.get("/v1/worlds/mori/entities?area=START")).entities).toEqual([]);
  expect((await look(scout)).exits).toEqual([{ area: "START" }]);
});

test("a warp may pass through a login to another game server", async () => {
  const { sim, game, bot, scout } = await joined();
  const warp = sim.server.holdNext("POST /bots/0/cmd");
  const action = await begin(scout, { area: "GARDEN" });
  await warp.arrived;
  bot.setStatus("connecting");
  warp.release();
  await statusBecomes(scout, "offline");
  bot.setStatus("in_game");
  bot.enter(game.land("GARDEN"));
  expect(await outcome(scout, action)).toMatchObject({
    status: "done",
    result: { position: at(1, 2, "GARDEN") },
  });
});

test("after a warp, the old world's coordinates are not taken for the new position", async () => {
  const { sim, bot, scout } = await joined();
  let place = () => {};
  bot.beforePlacing = () =>
    new Promise((resolve) => {
      place = resolve;
    });
  // The target is the tile on which the bot stood in START.
  await go(scout, at(4, 1));
  const action = await begin(scout, at(4, 1, "GARDEN"));
  await expect.poll(async () => (await look(scout)).self.position?.area).toBe("GARDEN");
  await scout.act("mori", "commands/inventory");
  expect((await look(scout)).self.position).toEqual({ area: "GARDEN" });
  place();
  expect((await outcome(scout, action)).result).toEqual({ position: at(4, 1, "GARDEN"), confirmed: true });
  expect(orders(sim).map(({ type }) => type)).toEqual(["walk_to", "warp", "walk_to"]);
});

test("a door on the same tile as in the last world is an arrival, even with no feed", async () => {
  const { sim, scout } = await joined({}, { maps: { START: [".D"], TWIN: [".D"] } });
  sim.readers.clear();
  expect((await go(scout, { area: "TWIN" })).result).toEqual({ position: at(1, 0, "TWIN"), confirmed: true });
});

test("a warp after which the game never places the bot gives no tile", async () => {
  const { bot, scout } = await joined({ confirmMs: 1000 });
  bot.beforePlacing = () => new Promise(() => {});
  expect((await go(scout, { area: "GARDEN" })).result).toEqual({
    position: { area: "GARDEN" },
    confirmed: true,
  });
});

test("it crosses a world of 6,000 tiles", async () => {
  const { scout } = await joined({}, { maps: { BIG: Array(60).fill(".".repeat(100)) }, walkMs: 0 });
  expect((await go(scout, { x: 99, y: 59 })).result.position).toEqual(at(99, 59, "BIG"));
});

test("dry runs, bad targets and moves to where the bot is send nothing", async () => {
  const { sim, scout } = await joined({}, { walkMs: 500 });
  expect((await go(scout, { x: 8, y: 5 }, { dryRun: true })).result.route.seconds).toBe(3);
  expect((await go(scout, at(1, 1, "garden"), { dryRun: true })).result.route.legs).toEqual([
    { kind: "warp", to: { area: "GARDEN" } },
    { kind: "walk", to: at(1, 1, "GARDEN") },
  ]);
  for (const to of [at(24, 0), at(0, 7), at(-1, 0), at(-1, 0, "GARDEN")]) {
    expect((await go(scout, to)).code).toBe("unreachable");
  }
  for (const area of ["A|B", "A\nB", "A B", "exit", "ß", "A".repeat(25)]) {
    expect((await go(scout, { area })).code).toBe("invalid_request");
  }
  expect((await go(scout, { x: 1.5, y: 1 })).status).toBeGreaterThanOrEqual(400);
  expect((await go(scout, at(2, 5, "start"))).result.position).toEqual(at(2, 5));
  expect(orders(sim)).toEqual([]);
});

test.each([at(19, 2), { area: "CLOSED" }])("Mori's silence about %o is unreachable", async (to) => {
  const { scout } = await joined(IMPATIENT);
  expect(await go(scout, to)).toMatchObject({
    code: "unreachable",
    action: { result: { position: at(2, 5) } },
  });
});

test("a last step that is announced and then blocked is no arrival", async () => {
  const { game, bot, scout } = await joined(IMPATIENT);
  bot.beforeStep = () => {
    game.land().solid[5 * game.land().width + 6] = true;
  };
  expect(await outcome(scout, await begin(scout, at(6, 5)))).toMatchObject({
    error: { code: "unreachable", detail: expect.stringContaining("stopped at (5, 5)") },
    result: { position: at(5, 5) },
  });
});

test("a disconnect ends the walk", async () => {
  const { bot, scout } = await joined();
  bot.beforeStep = ({ x }) => x === 5 && bot.setStatus("connecting");
  expect((await outcome(scout, await begin(scout, at(8, 5)))).status).toBe("failed");
});

test("a replaced journey stops after its warp", async () => {
  const { sim, scout } = await joined();
  const warp = sim.server.holdNext("POST /bots/0/cmd");
  const first = await begin(scout, at(9, 2, "GARDEN"));
  await warp.arrived;
  const second = await begin(scout, { x: 3, y: 2 });
  warp.release();
  expect(await outcome(scout, first)).toMatchObject({
    status: "cancelled",
    result: { position: at(1, 2, "GARDEN") },
  });
  expect((await outcome(scout, second)).result.position).toEqual(at(3, 2, "GARDEN"));
  expect(orders(sim).map(({ x }) => x)).toEqual([undefined, 3]);
});

test("a walk cannot be called back, so a cancelled one reports where it really ends", async () => {
  const { bot, scout } = await joined();
  const walk = holdWalk(bot, 5);
  const action = await begin(scout, at(8, 5));
  await walk.reached;
  expect((await scout.post(`/v1/actions/${action.id}/cancel?wait=0`)).status).toBe("running");
  walk.release();
  expect(await outcome(scout, action)).toMatchObject({ status: "done", result: { position: at(8, 5) } });
});

test("after a lost reply the order is not repeated, and the position decides", async () => {
  const { sim, scout } = await joined({ confirmMs: 1000 });
  sim.server.loseNextReply("POST /bots/0/cmd");
  expect((await go(scout, at(4, 5))).result.position).toEqual(at(4, 5));
  sim.server.loseNextReply("POST /bots/0/cmd");
  expect((await go(scout, at(19, 2))).code).toBe("outcome_unknown");
  expect(orders(sim)).toHaveLength(2);
});

test("a walk cut by a restart ends as unknown, and the avatar follows the real bot", async () => {
  const { sim, bot, gateway, scout } = await joined();
  const walk = holdWalk(bot, 5);
  const action = await begin(scout, at(8, 5));
  await walk.reached;
  await gateway.restart();
  await statusBecomes(scout, "online");
  expect((await outcome(scout, action)).status).toBe("unknown");
  expect((await look(scout)).self.position).toEqual(at(4, 5));
  walk.release();
  await expect.poll(async () => (await look(scout)).self.position).toEqual(at(8, 5));
  expect(orders(sim)).toHaveLength(1);
});

test("passing the target on the host's own walk is no arrival", async () => {
  const { bot, scout } = await joined({}, { walkMs: 100 });
  bot.enqueue({ type: "walk_to", x: 8, y: 5 });
  await scout.event("types=entity.moved");
  const visited: number[] = [];
  bot.beforeStep = ({ x }) => visited.push(x);
  expect((await go(scout, at(7, 5))).result.position).toEqual(at(7, 5));
  expect(visited.slice(-2)).toEqual([8, 7]);
});

test("a walk to a player who walks away is finished, and another ends at them", async () => {
  const { sim, game, bot, alice, scout } = await joined();
  const walk = holdWalk(bot, 4);
  const action = await begin(scout, { entity: "Alice" });
  await walk.reached;
  game.movePlayer(alice, { x: 20, y: 5 });
  await scout.event("types=entity.moved", ({ data }) => data.entity.name === "Alice");
  walk.release();
  expect(await outcome(scout, action)).toMatchObject({ status: "done", result: { position: at(20, 5) } });
  expect(orders(sim).map(({ x }) => x)).toEqual([6, 20]);
});

test("following keeps up and lets the bot speak, and a cancel ends it after the walk under way", async () => {
  const { sim, game, bot, alice, scout } = await joined();
  const action = await attempt(scout, "move?wait=0", { to: { entity: "Alice" }, follow: true });
  await expect.poll(() => bot.figure.x).toBe(6);
  await scout.act("mori", "speak", { text: "Lead on" });
  const walk = holdWalk(bot, 12);
  game.movePlayer(alice, { x: 15, y: 5 });
  await walk.reached;
  await scout.post(`/v1/actions/${action.id}/cancel?wait=0`);
  game.movePlayer(alice, { x: 22, y: 5 });
  walk.release();
  expect(await outcome(scout, action)).toMatchObject({
    status: "cancelled",
    result: { position: at(15, 5) },
  });
  expect(orders(sim).map(({ x }) => x)).toEqual([6, undefined, 15]);
});
