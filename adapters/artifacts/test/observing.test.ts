import { expect, test } from "vitest";
import { closing, testGateway } from "../../../test/support/gateway.js";
import adapter from "../index.js";
import { startSandbox } from "../simulator/index.js";
import { accountOf, at, NO_POLLS, refusal, setUp } from "./support.js";

const MAINTENANCE = "<html>Back soon</html>";
const natives = async (client) => (await client.events("types=native")).map(({ data }) => data.name);
const sees = (client, type, id) => client.event(`types=entity.${type}`, ({ data }) => data.entity.id === id);

test("a paged map is read once, and look is small even in a crowd", async () => {
  const { look, sent, scout, realm } = await setUp({
    simulator: { pageCap: 30 },
    prepare({ realm, tile }) {
      for (let count = 0; count < 70; count++) realm.addHero(`Player${count}`).at = tile(3, -2);
      tile(0, 1).interactions.content = { type: "monster", code: "" };
    },
  });
  realm.addHero("Latecomer").at = realm.map[0];
  await sees(scout, "appeared", "Latecomer");
  expect(sent(/\/maps$/).map(({ query }) => query.page)).toEqual(["1", "2", "3"]);
  const picture = await look();
  expect(JSON.stringify(picture).length).toBeLessThan(8192);
  expect(picture.self).toMatchObject({ id: "Scout", kind: "bot", agent: "scout", position: at(0, 0) });
  expect(picture.self.props).toEqual({ level: 1, hp: 120, max_hp: 120, gold: 100, inventory: {} });
  expect(picture.entities.slice(0, 3).map(({ kind, name }) => `${kind} ${name}`)).toEqual([
    "npc pedlar",
    "npc chicken",
    "object ash_tree",
  ]);
  expect(picture.total).toBe(71 + 11);
});

test("polls show others moving and leaving, but one missed listing is no departure", async () => {
  const { realm, scout, tile, server, hero } = await setUp({
    prepare: ({ realm }) => realm.addHero("Rover"),
  });
  const rover = realm.hero("Rover");
  server.failNext("/characters/active", { status: 200, body: { data: [], pages: 1 } });
  rover.at = tile(0, 0, "underground");
  expect((await sees(scout, "moved", "Rover")).data.entity.position).toEqual(at(0, 0, "underground"));
  expect(await scout.events("types=entity.left")).toEqual([]);
  realm.heroes.delete(rover);
  await sees(scout, "left", "Rover");
  hero.gold = 7;
  await scout.event("types=entity.changed", ({ data }) => data.entity.props.gold === 7);
});

test.each([false, true])("events overlay the map while they last (socket: %s)", async (socket) => {
  const { realm, scout, tile, move, attempt } = await setUp({
    socket,
    settings: socket ? NO_POLLS : {},
    prepare: ({ realm, tile }) =>
      realm.startEvent("fair", tile(1, 0), { content: { type: "npc", code: "juggler" } }),
  });
  expect((await move({ entity: "juggler" })).position).toEqual(at(1, 0));
  realm.endEvent(tile(1, 0));
  await sees(scout, "appeared", `${tile(1, 0).map_id}:monster:chicken`);
  expect((await attempt("move", { to: { entity: "juggler" } })).code).toBe("not_found");

  const { map_id, layer, x, y } = tile(6, -2);
  realm.startEvent("rift", tile(2, 0), { transition: { map_id, layer, x, y } });
  await scout.event("types=native", ({ data }) => data.payload.code === "rift");
  expect((await move(at(6, -1))).position).toEqual(at(6, -1));
  expect(await natives(scout)).toEqual(["event_removed", "event_spawn"]);
});

test("the socket reports another program's actions, privately, and not our own again", async () => {
  const { run, scout, server, hero, realm, gateway, look } = await setUp({
    socket: true,
    settings: NO_POLLS,
  });
  const other = await gateway.agent("other");
  await other.act("mmo", "join", { account: accountOf(realm.addHero("Other")) });
  await run("rest");
  await expect.poll(() => realm.now()).toBeGreaterThan(hero.cooldown.endsAt);
  await fetch(`${server.url}/my/Scout/action/move`, {
    method: "POST",
    headers: { authorization: `Bearer ${hero.account.token}` },
    body: JSON.stringify({ x: 2, y: 0 }),
  });
  await expect.poll(async () => (await look()).self.position).toEqual(at(2, 0));
  realm.publish("test", {});
  realm.publish("announcement", { message: "Hello" });
  for (const client of [scout, other])
    await client.event("types=native", ({ data }) => data.name === "announcement");
  expect(await natives(scout)).toEqual(["account_log", "announcement"]);
  expect(await natives(other)).toEqual(["announcement"]);
});

test("the socket's reconnection and a new version each cause a fresh read", async () => {
  const { server, realm, tile, scout, sim } = await setUp({ socket: true, settings: NO_POLLS });
  server.dropSockets();
  realm.startEvent("fair", tile(2, 0), {});
  await scout.event("types=native", ({ data }) => data.name === "event_spawn");
  await expect.poll(() => sim.realtime.listeners.size).toBe(1);
  tile(3, 0).interactions.content = { type: "seasonal_altar", code: "altar" };
  realm.publish("version", { version: "9.0.0" });
  await sees(scout, "appeared", `${tile(3, 0).map_id}:seasonal_altar:altar`);
});

test("a released character stays in the world as a person", async () => {
  const { scout } = await setUp({ settings: NO_POLLS });
  await scout.act("mmo", "leave");
  const { entities } = await scout.get("/v1/worlds/mmo/entities?kind=person");
  expect(entities.map(({ id, agent }) => [id, agent])).toEqual([["Scout", undefined]]);
});

test("an account that may not use the socket still plays", async () => {
  const { move, sent } = await setUp({ socket: true, prepare: ({ hero }) => (hero.account.member = false) });
  await expect
    .poll(() => sent(/^GET \/$/).filter(({ headers }) => headers.upgrade).length)
    .toBeGreaterThan(1);
  expect((await move(at(1, 0))).position).toEqual(at(1, 0));
});

test("maintenance pages take the world offline for a while, and never for good", async () => {
  const { server, scout, gateway, attempt } = await setUp();
  server.failNext(/action\/rest/, { status: 503, body: MAINTENANCE });
  expect((await attempt("commands/rest")).code).toBe("world_offline");
  for (const status of [200, 403, 502]) server.failNext("/events/active", { status, body: MAINTENANCE });
  server.failNext("/events/active", refusal(404));
  const down = await scout.event("types=world.status", ({ data }) => data.status === "offline");
  await scout.event("types=world.status", ({ data }) => data.status === "online", down.id);
  expect(JSON.stringify(gateway.logs)).not.toContain("<html>");
});

test("a revoked token fails its own avatar only, and a wrong name lists the right ones", async () => {
  const { realm, gateway, hero, scout } = await setUp();
  const other = await gateway.agent("other");
  const account = accountOf(realm.addHero("Other"));
  const join = async (account) => (await other.request("POST", "/v1/worlds/mmo/join", { account })).body;
  expect((await join({ ...account, character: "Nobody" })).detail).toContain("It has: Other.");
  expect((await join(accountOf(hero))).code).toBe("conflict");
  await join(account);
  hero.account.token = "reset";
  const { data } = await scout.event("types=avatar.status", ({ data }) => data.status === "failed");
  expect(data.reason).toContain("valid token");
  expect((await other.act("mmo", "commands/rest")).status).toBe("done");
});

test("in the sandbox any agent joins with {} and finds company, also after it restarts empty", async () => {
  const agents = ["x", "a.very.long.agent.name-1", "a.very.long.agent.name-2"];
  const configOf = ({ settings, accountFor }) => {
    const accounts = Object.fromEntries(agents.map((agent) => [agent, accountFor(agent)]));
    return { worlds: { mmo: { adapter: "artifacts", ...settings, accounts } } };
  };
  const gateway = await testGateway([adapter], configOf(closing(await startSandbox())));
  const clients = await Promise.all(agents.map((agent) => gateway.agent(agent)));
  for (const client of clients) await client.act("mmo", "join");
  await gateway.restart(configOf(closing(await startSandbox())));
  const { result } = await clients[1].act("mmo", "move", { to: { entity: "chicken" } });
  expect(result.position).toEqual(at(1, 0));
  const { entities } = await clients[1].get("/v1/worlds/mmo/look");
  expect(entities.map(({ name }) => name)).toContain("Guide-sim");
});

test("strangers' orders and trades are told once for everyone, and our own stay private", async () => {
  const { realm, gateway, scout, hero, sim } = await setUp({ socket: true, settings: NO_POLLS });
  const [other, onlooker] = [await gateway.agent("other"), await gateway.agent("onlooker")];
  await other.act("mmo", "join", { account: accountOf(realm.addHero("Other")) });
  await expect.poll(() => sim.realtime.listeners.size).toBe(2);
  realm.publish("grandexchange_sell_order", { id: "a", account: "trader", code: "apple" });
  realm.publish("grandexchange_buy", { order_id: "a", seller: "trader", buyer: "miser" });
  realm.publish(
    "grandexchange_sell",
    { order_id: "b", seller: hero.account.name, buyer: "miser" },
    hero.account,
  );
  realm.publish("announcement", { message: "Done" });
  for (const client of [scout, other])
    await client.event("types=native", ({ data }) => data.name === "announcement");
  const shared = ["grandexchange_sell_order", "grandexchange_buy"];
  expect(await natives(onlooker)).toEqual(shared);
  expect(await natives(other)).toEqual([...shared, "announcement"]);
  expect(await natives(scout)).toEqual([...shared, "grandexchange_sell", "announcement"]);
});
