import { existsSync, readFileSync } from "node:fs";
import { Ajv2020 } from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import { describe, expect, test } from "vitest";
import { hears } from "../../../test/support/gateway.js";
import { available, dataFile } from "../../../test/support/needs.js";
import { REGISTRATION_CODE } from "../simulator/session.js";
import { joined, pauseInFlight, prepare } from "./support.js";

const OPENAPI = "openapi-v2.v0.530.1.min.json";
const text = (file) => readFileSync(dataFile(`spacemolt/${file}`), "utf8");
const read = (file) => JSON.parse(text(file));
const PUSH_SCHEMAS = {
  welcome: "WelcomePayload",
  registered: "RegisteredPayload",
  logged_in: "LoggedInPayload",
  chat_message: "Notification_chat_message",
  observation_update: "Notification_observation_update",
  player_died: "Notification_player_died",
  battle_damage: "Notification_battle_damage",
  mining_yield: "Notification_mining_yield",
};

/** Each function lists how a value departs from upstream's schemas. */
function upstreamChecks() {
  const ajv = new Ajv2020({ strict: false, validateSchema: false, logger: false });
  addFormats(ajv);
  const { paths, components } = read(OPENAPI);
  ajv.addSchema({ components }, "api").addSchema(read("push-schemas.v0.547.0.json"), "push");
  const faults = (label, schema, value) => {
    const validate = ajv.compile(JSON.parse(JSON.stringify(schema).replaceAll('"#/', '"api#/')));
    return validate(JSON.parse(JSON.stringify(value)))
      ? []
      : [`${label}: ${ajv.errorsText(validate.errors)}`];
  };
  const operation = (command) => paths[`/api/v2/${command}`].post;
  const schemaOf = ({ content }) => content["application/json"].schema;
  return {
    request: ({ command, payload }) =>
      faults(command, { ...schemaOf(operation(command).requestBody), additionalProperties: false }, payload),
    reply: (command, data) =>
      faults(
        command,
        schemaOf(operation(command).responses[200]).allOf[1].properties.structuredContent,
        data,
      ),
    push: ({ type, payload }) =>
      faults(type, { $ref: `push#/components/schemas/${PUSH_SCHEMAS[type]}` }, payload),
  };
}

describe.skipIf(!available("../shared/data", existsSync(dataFile(`spacemolt/${OPENAPI}`))))(
  "upstream",
  () => {
    test("requests, replies and pushes fit the game's schemas", async () => {
      // The schema wants whole seconds in the welcome, so the clock speeds up after it.
      const { sim, world, act, attempt, scout } = await prepare({ sim: { tickMs: 1000 } });
      sim.server.failNext("/api/v2/openapi.json", { status: 429 });
      const account = { username: "Newcomer", registrationCode: REGISTRATION_CODE };
      await act("join", { account });
      const me = Object.assign(world.find("Newcomer"), { faction: "guild" });
      world.withdraw(world.addPlayer("Other"));
      for (const how of [{}, { channel: "system" }, { channel: "faction" }, { to: "Other" }])
        await act("speak", { text: "Hi", ...how });
      await act("leave");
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
      world.hit(me, world.find("Other"), 100);
      await scout.event("types=native", ({ data }) => data.name === "player_died");

      const check = upstreamChecks();
      const commandOf = new Map(sim.received.map(({ id, command }) => [id, command]));
      const replies = sim.sent.flatMap(({ type, payload, request_id }) => {
        const data = { result: payload.structuredContent, action_result: payload.result }[type];
        return data && request_id && !data.pending ? [[commandOf.get(request_id), data]] : [];
      });
      const pushes = sim.sent.filter(({ type }) => type in PUSH_SCHEMAS);
      expect(sim.received.flatMap(check.request)).toEqual([]);
      expect(replies.flatMap(([command, data]) => check.reply(command, data))).toEqual([]);
      expect(pushes.flatMap(check.push)).toEqual([]);

      const offered = (await act("commands/get_commands")).actions.map(
        ({ tool, action }) => `${tool}/${action}`,
      );
      expect(new Set(commandOf.values())).toEqual(new Set(offered));
      expect(new Set(pushes.map(({ type }) => type))).toEqual(new Set(Object.keys(PUSH_SCHEMAS)));
      expect(check.request({ command: "spacemolt/jump", payload: { target_system: "wick" } })).toHaveLength(
        1,
      );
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

      sim.intercept("spacemolt_catalog", ({ reply }) => reply("result", { result: "Ships" }));
      expect(await act("commands/catalog", { type: "ships" })).toEqual({ text: "Ships" });
      expect(sent("spacemolt_catalog")[0].payload).toEqual({ type: "ships" });
    });

    test.each(["moonshadow", "market_prime", "gold_run"])(
      "the replies captured in %s make a look",
      async (area) => {
        const captured = read("captured-query-results.json").map(
          ({ structuredContent }) => structuredContent,
        );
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
      const map = [
        { system_id: "first_step", name: "First Step", position: { x: 0, y: 0 }, connections: [] },
      ];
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
  },
);
