import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { hears } from "../../../test/support/gateway.js";
import { endFight, reportFight, startFight } from "../simulator/combat.js";
import {
  capture,
  cloak,
  endTrade,
  offerTrade,
  strand,
  warnOfRent,
  warpHome,
} from "../simulator/incidents.js";
import { REGISTRATION_CODE } from "../simulator/session.js";
import { hasData, OPENAPI, pushSchemaNames, read, text, upstreamChecks } from "./schemas.js";
import { joined, pauseInFlight, prepare } from "./support.js";

/** The game publishes no schema for these. Replies and outcomes are checked against their command's. */
const WITHOUT_SCHEMA = ["ok", "ship_captured", "result", "error", "action_result", "action_error"];

function simulatorSource() {
  const folder = new URL("../simulator/", import.meta.url);
  return readdirSync(folder)
    .map((file) => readFileSync(new URL(file, folder), "utf8"))
    .join("");
}

describe.skipIf(!hasData)("upstream", () => {
  test("requests, replies and pushes fit the game's schemas", async () => {
    // The schema wants whole seconds in the welcome, so the clock speeds up after it.
    const { sim, world, act, attempt, scout } = await prepare({ sim: { tickMs: 1000 } });
    sim.server.failNext("/api/v2/openapi.json", { status: 429 });
    const account = { username: "Newcomer", registrationCode: REGISTRATION_CODE };
    await act("join", { account });
    const me = Object.assign(world.find("Newcomer"), { faction: "guild" });
    const other = world.addPlayer("Other");
    world.withdraw(other);
    for (const how of [{}, { channel: "system" }, { channel: "faction" }, { to: "Other" }])
      await act("speak", { text: "Hi", ...how });
    await act("leave");
    offerTrade(world, other, me, 1, 1);
    world.say(other, "Psst", "private", me);
    await act("join", { account });
    world.clock.tickMs = 5;
    world.galaxy.home.wormhole = "wick";
    const paused = pauseInFlight(world);
    const moving = act("move", { to: { entity: "wick_belt" } });
    await paused;
    expect((await act("commands/get_system")).kind).toBe("transit");
    world.clock.resume();
    await moving;
    await act("commands/mine");
    const lurker = world.addPlayer("Lurker", { system: me.system, place: me.place, docked: false });
    cloak(world, lurker);
    await act("commands/subscribe_observation", { active_scan: true });
    world.announce(lurker);
    world.withdraw(lurker);
    endFight(world, startFight(world, lurker, me));
    reportFight(world, startFight(world, lurker, me));
    await act("commands/battle.stance", { id: "flee" });
    await expect.poll(() => me.fight).toBeUndefined();
    await attempt("move", { to: { area: "adrift" } });
    await act("move", { to: { entity: "wick_station" } });
    for (const [name, input] of [
      ["dock"],
      ["refuel"],
      ["sell", { id: "iron_ore", quantity: 1 }],
      ["search_systems", { text: "wi" }],
      ["unsubscribe_observation"],
    ])
      await act(`commands/${name}`, input);
    endTrade(world, offerTrade(world, other, me, 1, 1), "cancelled");
    for (const how of ["complete", "declined"]) endTrade(world, offerTrade(world, me, other, 1, 0), how);
    warnOfRent(me, 5);
    for (const befall of [capture, warpHome, strand]) befall(world, me, other);
    world.hit(me, other, 100);
    await scout.event("types=native", ({ data }) => data.name === "player_died");

    const check = upstreamChecks();
    const commandOf = new Map(sim.received.map(({ id, command }) => [id, command]));
    const replies = sim.sent.flatMap(({ type, payload, request_id }) => {
      const data = { result: payload.structuredContent, action_result: payload.result }[type];
      return data && request_id && !data.pending ? [[commandOf.get(request_id), data]] : [];
    });
    const pushes = sim.sent.filter(({ type }) => !WITHOUT_SCHEMA.includes(type));
    const imposed = sim.sent.filter(({ type, request_id }) => type === "action_result" && !request_id);
    expect(imposed.flatMap(({ payload }) => check.reply("spacemolt/get_status", payload.result))).toEqual([]);
    expect(sim.received.flatMap(check.request)).toEqual([]);
    expect(replies.flatMap(([command, data]) => check.reply(command, data))).toEqual([]);
    expect(pushes.flatMap(check.push)).toEqual([]);

    const offered = (await act("commands/get_commands")).actions.map(
      ({ tool, action }) => `${tool}/${action}`,
    );
    expect(new Set(commandOf.values())).toEqual(new Set(offered));
    // A push that the simulator learns must join this run.
    const source = simulatorSource();
    const named = Object.keys(pushSchemaNames()).filter((type) => source.includes(`"${type}"`));
    expect(pushes.map(({ type }) => type)).toEqual(expect.arrayContaining(named));
    expect(check.request({ command: "spacemolt/jump", payload: { target_system: "wick" } })).toHaveLength(1);
    expect(check.reply("spacemolt/find_route", { found: true })).toHaveLength(1);
    expect(check.push({ type: "welcome", payload: {} })).toHaveLength(1);
  });

  test("every command of the real document is offered with its parameters, and no mutation is read-only", async () => {
    const { sim, scout, act, sent } = await joined({ sim: { document: read(OPENAPI) } });
    const { commands } = await scout.get("/v1/worlds/space/commands?limit=1000");
    const offered = new Map(commands.map((command) => [command.name, command]));
    const upstream = Object.entries(read("commands.v0.530.1.json")).filter(
      ([key]) => !key.includes("_auth/"),
    );
    expect(upstream).toHaveLength(274);
    for (const [key, { mutation, params, required }] of upstream) {
      const { schema, readOnly } = offered.get(key.replace(/^spacemolt[/_]/, "").replace("/", "."));
      const expected = key === "spacemolt/sell" ? [["all", ...params], []] : [params, required.sort()];
      expect([Object.keys(schema.properties ?? {}).sort(), schema.required?.sort() ?? []], key).toEqual(
        expected,
      );
      expect(mutation && readOnly, key).toBe(false);
    }
    expect([...offered.keys()].filter((name) => /^auth|^session|\//.test(name))).toEqual([]);
    expect(offered.get("social.delete_note").readOnly).toBe(false);
    expect(
      commands
        .filter(({ immediate }) => immediate)
        .map(({ name }) => name)
        .sort(),
    ).toEqual(
      ["advance", "engage", "log", "retreat", "stance", "summary", "target"].map(
        (order) => `battle.${order}`,
      ),
    );

    sim.intercept("spacemolt_catalog", ({ reply }) => reply("result", { result: "Ships" }));
    expect(await act("commands/catalog", { type: "ships" })).toEqual({ text: "Ships" });
    expect(sent("spacemolt_catalog")[0].payload).toEqual({ type: "ships" });
  });

  test.each(["moonshadow", "market_prime", "gold_run"])(
    "the replies captured in %s make a look",
    async (area) => {
      const captured = read("captured-query-results.json").map(({ structuredContent }) => structuredContent);
      const status = captured.find(({ location }) => location?.system_id === area);
      const chart = captured.find(({ system }) => system?.id === area);
      const { location, ship } = status;
      const { sim, act, look, scout } = await prepare();
      sim.intercept("spacemolt/get_status", ({ reply }) => reply("result", { structuredContent: status }));
      sim.intercept("spacemolt/get_system", ({ reply }) => reply("result", { structuredContent: chart }));
      await act("join");
      const { self, exits, total } = await look();
      expect(self.position).toEqual({ area, place: location.poi_id, ...chart?.poi.position });
      expect(self.props).toMatchObject({ fuel: ship.fuel, credits: status.player.credits });
      expect(exits.map((exit) => exit.area)).toEqual(location.connections);
      const { entities } = await scout.get("/v1/worlds/space/look?limit=100");
      const expected = [
        ...(chart?.system.pois ?? []),
        ...location.nearby_players,
        ...location.nearby_empire_npcs,
      ];
      expect(entities.map(({ name }) => name).sort()).toEqual(
        expected.map((each) => each.username ?? each.name).sort(),
      );
      expect((await look()).entities).toHaveLength(total);
    },
  );

  test("the captured frames are a whisper, and a system-wide update that puts nobody in sight", async () => {
    const map = [{ system_id: "first_step", name: "First Step", position: { x: 0, y: 0 }, connections: [] }];
    const { sim, world, scout, act, names } = await prepare({ sim: { map } });
    world.galaxy.home.station.id = "first_step_memorial_station";
    await act("join");
    sim.server.sendRaw(text("captured-ws-frames.jsonl"));
    expect((await hears(scout, "Example private message.")).data).toMatchObject({
      direct: true,
      speaker: { id: expect.stringMatching(/^0+a006$/), name: "PilotB" },
    });
    expect(await names("person")).toEqual([]);
  });

  test("crosses the real galaxy to its farthest system and back, along real lanes", async () => {
    const { systems } = read("galaxy-map.2026-03-08.json");
    expect(systems).toHaveLength(505);
    const byId = new Map(systems.map((system) => [system.system_id, system]));
    const depths = new Map([[systems[0].system_id, 0]]);
    for (const [id, depth] of depths)
      for (const next of byId.get(id).connections) if (!depths.has(next)) depths.set(next, depth + 1);
    const [farthest, jumps] = [...depths].at(-1);
    expect(jumps).toBeGreaterThan(15);

    const { me, act, sent } = await joined({
      sim: { map: systems, tickMs: 1 },
      player: { speed: 6, fuel: 1000 },
    });
    const to = { area: byId.get(farthest).name };
    expect((await act("move", { to, dryRun: true })).route.costs).toEqual({ fuel: 6 * jumps });
    expect((await act("move", { to })).position.area).toBe(farthest);
    expect([me.system.system_id, me.fuel]).toEqual([farthest, 1000 - 6 * jumps]);
    expect((await act("move", { to: { entity: "36_ophiuchi_belt" } })).position.place).toBe(me.place.id);
    expect(me.place.id).toBe("36_ophiuchi_belt");
    expect(sent("spacemolt/jump")).toHaveLength(2 * jumps);
  });
});
