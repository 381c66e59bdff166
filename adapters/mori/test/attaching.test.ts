import { expect, test } from "vitest";
import { closing, hears, testGateway } from "../../../test/support/gateway.js";
import adapter from "../index.js";
import { startSandbox } from "../simulator/index.js";
import {
  at,
  attempt,
  avatarOf,
  caughtUp,
  joined,
  look,
  mori,
  orders,
  requestsTo,
  statusBecomes,
  texts,
} from "./support.js";

test("an agent cannot choose a bot, whether or not the host gave it one", async () => {
  const { sim, gateway, scout } = await mori();
  const stranger = await gateway.agent("stranger");
  for (const client of [scout, stranger]) {
    for (const bot of ["Private", "Scout", "Nobody"]) {
      expect(await attempt(client, "join", { account: { bot } })).toMatchObject({ code: "forbidden" });
    }
  }
  expect(await attempt(stranger, "join")).toMatchObject({ code: "invalid_request", field: "account" });
  expect(requestsTo(sim, "/state")).toEqual([]);
  expect((await attempt(scout, "join")).result.entity).toMatchObject({ id: "bot:scout", name: "Scout" });
});

test("two agents cannot share a bot", async () => {
  const { gateway } = await joined({ accounts: { scout: { bot: "Scout" }, twin: { bot: "SCOUT" } } });
  expect((await attempt(await gateway.agent("twin"), "join")).code).toBe("conflict");
});

test("a join says why it cannot attach", async () => {
  const { game, bot, scout } = await mori();
  expect(await attempt(scout, "join", { at: { x: 1, y: 1 } })).toMatchObject({ code: "unsupported" });
  bot.setStatus("two_factor_auth");
  expect((await attempt(scout, "join")).detail).toContain("two_factor_auth");
  game.removeBot(bot);
  expect((await attempt(scout, "join")).detail).toContain("The host must start it");
});

test("a bot that the list leaves unnamed is found by its state", async () => {
  const { bot, other, scout } = await mori();
  bot.listsName = other.listsName = false;
  await scout.act("mori", "join");
  await scout.act("mori", "move", { to: { x: 4, y: 5 } });
  expect([bot.figure.x, other.figure.x]).toEqual([4, 2.25]);
});

test("all bots share one login, which outlives a restart, and leaving sends nothing", async () => {
  const accounts = { scout: { bot: "Scout" }, second: { bot: "Private" } };
  const { sim, game, gateway, scout } = await joined({ accounts });
  await (await gateway.agent("second")).act("mori", "join");
  await gateway.restart();
  await statusBecomes(scout, "online");
  await scout.act("mori", "leave");
  const writes = sim.server.requests.filter(({ method }) => method !== "GET");
  expect(writes.map(({ path }) => path)).toEqual(["/auth/login"]);
  expect(game.bots.size).toBe(2);
});

test("after the dashboard logs in, one new login carries on", async () => {
  const world = await joined();
  world.sim.auth.logIn();
  world.sim.server.dropSockets();
  await world.scout.act("mori", "speak", { text: "Back" });
  await expect.poll(() => world.sim.readers.size).toBe(1);
  expect(requestsTo(world.sim, "/auth/login")).toHaveLength(2);
  expect(world.game.said).toEqual(["Back"]);
});

test("it does not fight the dashboard for the session", async () => {
  const { sim, gateway } = await joined({ loginIntervalMs: 600_000 });
  const dashboard = sim.auth.logIn();
  expect((await gateway.worldIs("mori", "offline")).reason).toContain("dashboard");
  expect(sim.auth.token).toBe(dashboard);
});

test("when a restarted Mori gives the id to another bot, neither orders nor whispers cross over", async () => {
  const world = await joined();
  const { sim, game, scout } = world;
  const order = sim.server.holdNext("POST /bots/0/cmd");
  const speaking = attempt(scout, "speak", { text: "Mine" });
  await order.arrived;
  sim.restart();
  const heir = game.addBot("Private");
  heir.listsName = false;
  game.addBot("Scout");
  order.release();
  await speaking;
  await expect.poll(() => sim.readers.size).toBe(1);
  game.whisper("Alice", heir, "Not for the agent");
  await caughtUp(world);
  expect(await texts(scout, "own=true")).toEqual(["Mine"]);
  expect(requestsTo(sim, "/cmd").map(({ path }) => path)).toEqual(["/bots/0/cmd", "/bots/1/cmd"]);
});

test("the avatar's status follows the bot's, and nothing is queued while it is offline", async () => {
  const { sim, game, bot, scout } = await joined();
  bot.setStatus("maintenance");
  await statusBecomes(scout, "offline");
  expect((await avatarOf(scout)).position).toBeUndefined();
  expect((await attempt(scout, "move", { to: { area: "GARDEN" } })).code).toBe("world_offline");
  expect(orders(sim)).toEqual([]);
  bot.setStatus("in_game");
  bot.enter(game.land());
  await statusBecomes(scout, "online");
  bot.setStatus("update_required");
  await statusBecomes(scout, "failed");
});

test("a stopped bot ends the session, and a new join finds its successor", async () => {
  const { game, bot, scout } = await joined();
  game.removeBot(bot);
  await statusBecomes(scout, "failed");
  game.addBot("Scout");
  expect((await scout.act("mori", "join")).result?.position).toEqual(at(2, 5));
});

test("the dashboard's page in place of the list is an outage that passes", async () => {
  const { sim, gateway } = await joined();
  sim.server.failNext("GET /bots", { status: 200, body: "<!doctype html>" });
  await gateway.admin.event("types=world.status", ({ data }) => data.status === "offline");
  await gateway.worldIs("mori", "online");
});

test("in the sandbox any agent finds company that answers, also after the simulator restarts", async () => {
  const configOf = ({ settings, accountFor }) => ({
    worlds: {
      mori: { adapter: "mori", ...settings, accounts: { "any-agent_7": accountFor("any-agent_7") } },
    },
  });
  const gateway = await testGateway([adapter], configOf(closing(await startSandbox())));
  const agent = await gateway.agent("any-agent_7");
  await agent.act("mori", "join");
  expect((await look(agent)).entities[0].name).toBe("Greeter (simulated)");

  await gateway.restart(configOf(closing(await startSandbox())));
  await statusBecomes(agent, "online");
  await agent.act("mori", "move", { to: { area: "garden" } });
  await agent.act("mori", "speak", { text: "Hello" });
  const greeting = "Hello, and welcome! I am Gardener (simulated), a script in this simulated world.";
  await hears(agent, `@any-agent_7 ${greeting}`, "addressed=true");
});

test("in the sandbox, agent ids that differ only in case get a bot each", async () => {
  const sandbox = closing(await startSandbox());
  const ids = ["scout", "Scout", "SCOUT"];
  const accounts = Object.fromEntries(ids.map((id) => [id, sandbox.accountFor?.(id)]));
  const gateway = await testGateway([adapter], {
    worlds: { mori: { adapter: "mori", ...sandbox.settings, accounts } },
  });
  for (const id of ids) expect((await attempt(await gateway.agent(id), "join")).status).toBe("done");
});
