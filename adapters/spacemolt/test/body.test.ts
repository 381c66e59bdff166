import { expect, test } from "vitest";
import { joined, pauseInFlight, prepare } from "./support.js";

const notices = async (client) => (await client.events("types=notice")).map(({ data }) => data.name);

test("the body follows a flight, the hold and a fleet's move", async () => {
  const { world, me, act, look } = await joined();
  expect((await look()).body.conditions).toEqual(["docked"]);
  const paused = pauseInFlight(world);
  const moving = act("move", { to: { entity: "Hearth Belt" } });
  await paused;
  await expect.poll(async () => (await look()).body.conditions).toEqual(["in_transit"]);
  world.clock.resume();
  await moving;
  await act("commands/mine");
  expect((await look()).body).toEqual({
    vitals: {
      health: { value: 80, max: 80 },
      shield: { value: 20, max: 20 },
      fuel: { value: 98, max: 100 },
      money: { value: 500 },
      load: { value: 5, max: 50 },
    },
    inventory: [{ item: "iron_ore", name: "Iron Ore", count: 5 }],
    conditions: [],
  });
  Object.assign(me, { place: me.system.station, docked: true });
  me.client.send("ok", { action: "fleet_dock" });
  await expect.poll(async () => (await look()).body.conditions).toEqual(["docked"]);
});

test("a fight gives each notice once, the next fight gives them anew, and every shot stays native", async () => {
  const { world, me, scout, look, caughtUp } = await joined();
  const raider = world.addPlayer("Raider");
  const participants = [me, raider].map(({ id }) => ({ player_id: id }));
  me.client.send("battle_started", { battle_id: "b", participants });
  for (const left of [50, 20, 10]) {
    me.client.send("battle_update", { battle_id: "b", participants });
    world.hit(me, raider, me.hull - left);
    await expect.poll(async () => (await look()).body.vitals.health.value).toBe(left);
  }
  me.client.send("battle_ended", { battle_id: "b", participants });
  await caughtUp();
  expect((await look()).body.conditions).toEqual(["docked"]);
  expect(await notices(scout)).toEqual(["battle", "attacked", "low_health", "battle_over"]);
  world.hit(me, raider, 10);
  await caughtUp();
  expect((await notices(scout)).slice(4)).toEqual(["attacked", "death"]);
  const natives = (await scout.events("types=native")).map(({ data }) => data.name);
  expect(natives.filter((name) => name === "battle_damage")).toHaveLength(4);
  expect(natives).toContain("player_died");
});

test("a battle of others, and the ship's own shots, are no notice", async () => {
  const { world, me, scout, caughtUp } = await joined();
  const other = world.addPlayer("Other");
  me.client.send("battle_started", { battle_id: "b", participants: [{ player_id: other.id }] });
  world.hit(other, me, 5);
  await caughtUp();
  expect(await notices(scout)).toEqual([]);
});

test("a trade offer is told once, whether it is pushed or waits at a login, also after a restart", async () => {
  const { sim, me, scout, act, gateway, backOnline } = await prepare();
  const terms = { offerer_id: "ann", offer_credits: 9, request_items: [{ item_id: "ice", quantity: 2 }] };
  const listAtLogin = (...pending_trades) =>
    sim.intercept("spacemolt_auth/login", ({ proceed, reply }) =>
      proceed((type, payload) => reply(type, { ...payload, pending_trades })),
    );
  const offers = async () => (await scout.events("types=notice")).map(({ data }) => data.payload.trade_id);
  listAtLogin({ ...terms, id: "t1" }, { id: "own", offerer_id: me.id });
  await act("join");
  me.client.send("trade_offer_received", { ...terms, trade_id: "t2", offerer_name: "Ann" });
  const { data } = await scout.event("types=notice", ({ data }) => data.payload.trade_id === "t2");
  expect(data.text).toMatch(/^Ann offers 9 credits for 2 ice\..*"t2"/);
  listAtLogin(...["t1", "t2", "t3"].map((id) => ({ ...terms, id })));
  await gateway.restart();
  await backOnline(2);
  await expect.poll(offers).toEqual(["t1", "t2", "t3"]);
});

test("being thrown out of a fleet, or out of the account, is a notice", async () => {
  const { me, scout } = await joined();
  me.client.send("action_result", { command: "fleet_kicked", tick: 1, result: {} });
  me.client.close(4001, "session_replaced");
  await expect.poll(() => notices(scout)).toEqual(["kicked", "kicked"]);
});
