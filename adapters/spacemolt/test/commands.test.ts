import { expect, test } from "vitest";
import { joined, outcomeOf, prepare } from "./support.js";

const DOCUMENT = "/api/v2/openapi.json";
const REFUEL = "spacemolt/refuel";
const list = async (client, query = "") =>
  (await client.get(`/v1/worlds/space/commands?q=${query}`)).commands;

test("are discovered once, even before a join, with schemas and without the auth ones", async () => {
  const { sim, scout, act, attempt } = await prepare();
  expect(await list(scout, "sell")).toMatchObject([
    {
      name: "sell",
      readOnly: false,
      schema: { properties: { quantity: { minimum: 1 }, all: { type: "boolean" } } },
    },
  ]);
  await act("join");
  const readOnly = Object.fromEntries((await list(scout)).map(({ name, readOnly }) => [name, readOnly]));
  expect(readOnly).toMatchObject({ get_status: true, mine: false, "social.chat": false });
  expect(Object.keys(readOnly).filter((name) => /auth|log(in|out)|register|\//.test(name))).toEqual([]);
  expect((await attempt("commands/auth.logout")).code).toBe("not_found");
  expect(sim.server.requests.filter(({ path }) => path === DOCUMENT)).toHaveLength(1);
});

test("come from the socket when the document cannot be had", async () => {
  const { sim, scout, act, me } = await joined({ player: { fuel: 90 } });
  sim.server.failNext(DOCUMENT, { status: 429 });
  expect((await list(scout, "log")).map(({ name }) => name)).toEqual([]);
  await act("commands/refuel", { quantity: 3 });
  expect(me.fuel).toBe(93);
  expect(sim.server.requests.filter(({ path }) => path === DOCUMENT)).toHaveLength(1);
});

test("a miner's day, with each outcome in the next look", async () => {
  const { act, attempt, look } = await joined();
  await act("move", { to: { entity: "Hearth Belt" } });
  await act("commands/mine");
  expect((await look()).self.props.cargo).toEqual({ iron_ore: 5 });
  await act("move", { to: { entity: "Hearth Station" } });
  const sale = { id: "iron_ore", quantity: "5" };
  expect(await attempt("commands/sell", sale)).toMatchObject({ code: "refused", native: "not_docked" });
  await act("commands/dock");
  expect((await attempt("commands/sell", { ...sale, quantty: 1 })).detail).toMatch(/quantity/);
  await act("commands/sell", sale);
  expect((await act("commands/refuel")).details).toMatchObject({ fuel: 4 });
  expect((await look()).self.props).toMatchObject({ credits: 516, fuel: 100 });
});

test("mutations go one at a time, and queries pass them", async () => {
  const { world, scout, attempt, act, sent } = await joined({ player: { fuel: 90 } });
  world.clock.pause();
  const both = [
    await attempt("commands/refuel?wait=0", { quantity: 1 }),
    await attempt("commands/refuel?wait=0", { quantity: 2 }),
  ];
  await expect.poll(async () => (await act("commands/get_status")).queue.has_pending).toBe(true);
  expect(sent(REFUEL)).toHaveLength(1);
  world.clock.resume();
  for (const action of both) expect((await outcomeOf(scout, action)).status).toBe("done");
});

test("the reply decides whether to wait: a mutation can be final at once, and a query can be queued", async () => {
  const { sim, act } = await joined();
  sim.intercept(REFUEL, ({ reply }) => reply("result", { structuredContent: { quote: 3 } }));
  expect(await act("commands/refuel")).toEqual({ quote: 3 });
  sim.intercept("spacemolt/get_map", ({ reply }) => {
    reply("result", { structuredContent: { pending: true } });
    reply("action_result", { tick: 5, result: { message: "Charted" } });
  });
  expect(await act("commands/get_map")).toEqual({ tick: 5, message: "Charted" });
});

test("a late outcome is unknown, frees the queue, and still updates the state", async () => {
  const { world, attempt, look } = await joined({ player: { fuel: 90 }, settings: { outcomeMs: 50 } });
  world.clock.pause();
  expect((await attempt("commands/refuel")).code).toBe("outcome_unknown");
  expect(await attempt("commands/undock")).toMatchObject({ code: "conflict", native: "action_pending" });
  world.clock.resume();
  await expect.poll(async () => (await look()).self.props.fuel).toBe(100);
});

test("a forgotten login reconnects, and the old socket cannot fail its successor's request", async () => {
  const { sim, me, world, scout, attempt, backOnline } = await joined();
  const old = me.client;
  sim.intercept(REFUEL, ({ reply }) => reply("error", { code: "not_authenticated" }));
  expect((await attempt("commands/refuel")).code).toBe("world_offline");
  await backOnline(2);
  world.clock.pause();
  const undock = await attempt("commands/undock?wait=0");
  await expect.poll(() => me.pending).toBeDefined();
  old.close(4001, "session_replaced");
  world.clock.resume();
  expect((await outcomeOf(scout, undock)).status).toBe("done");
});

test("unsubscribing does not freeze the picture", async () => {
  const { world, act, names } = await joined();
  await act("commands/unsubscribe_observation");
  world.addPlayer("Latecomer");
  await expect.poll(() => names("person")).toEqual(["Latecomer"]);
});

test("what a command changes without a delta is in the next look", async () => {
  const { sim, me, act, look } = await joined();
  sim.intercept(REFUEL, ({ reply }) => {
    me.credits = 7;
    reply("result", { structuredContent: { message: "Done" } });
  });
  await act("commands/refuel");
  expect((await look()).body.vitals.money.value).toBe(7);
});
