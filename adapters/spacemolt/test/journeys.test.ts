import { describe, expect, test } from "vitest";
import { hears } from "../../../test/support/gateway.js";
import { joined, outcomeOf, pauseInFlight } from "./support.js";

const JUMP = "spacemolt/jump";
const FAR = { to: { area: "far_ember" } };
const atStar = (area) => ({ area, x: 0, y: 0, place: `${area}_star` });
const flown = (sim) =>
  sim.received
    .filter(({ command }) => /\/(undock|jump|travel)$/.test(command))
    .map(({ payload }) => payload.id ?? "undock");

/** A journey to Far Ember, held during its first jump, to Tinder. */
async function underWay(options) {
  const stage = await joined(options);
  const paused = pauseInFlight(stage.world);
  const move = await stage.attempt("move?wait=0", FAR);
  await paused;
  return { ...stage, move, outcome: () => outcomeOf(stage.scout, move) };
}

describe("arriving", () => {
  test("undocks, jumps hop by hop and travels, at the cost that dryRun gave", async () => {
    const { sim, me, act, look } = await joined();
    const to = { entity: "cinder_reach_base" };
    const { route } = await act("move", { to, dryRun: true });
    expect(route.legs.map(({ kind }) => kind)).toEqual(["undock", "jump", "jump", "travel"]);
    expect(route).toMatchObject({ seconds: 0.04, costs: { fuel: 9 } });
    expect(flown(sim)).toEqual([]);

    const position = { area: "cinder_reach", x: 1, y: 0, place: "cinder_reach_station" };
    expect(await act("move", { to })).toEqual({ position, confirmed: true });
    expect(flown(sim)).toEqual(["undock", "tinder", "cinder_reach", "cinder_reach_station"]);
    expect(me.fuel).toBe(91);
    const { self, exits } = await look();
    expect(self).toMatchObject({ position, props: { fuel: 91 } });
    expect(exits.map(({ name }) => name)).toEqual(["Tinder", "Wick", "Far Ember"]);
  });

  test.each([
    [{ entity: "hearth belt" }, "hearth_belt"],
    [{ x: 4, y: 4 }, "hearth_belt"],
    [{ area: "Cinder Reach" }, "cinder_reach_star"],
    [{ entity: "Wick" }, "wick_star"],
  ])("%j leads to %s", async (to, place) => {
    const { act, me } = await joined();
    expect((await act("move", { to })).position.place).toBe(place);
    expect(me.place.id).toBe(place);
  });

  test("what is here already needs no flight, and what cannot be reached gets none", async () => {
    const { sim, act, attempt } = await joined();
    for (const to of [{ area: "hearth" }, { entity: "Patrol (simulated)" }])
      expect((await act("move", { to })).position.place).toBe("hearth_station");
    sim.intercept("spacemolt/find_route", ({ reply }) =>
      reply("result", { structuredContent: { found: false, route: null } }),
    );
    // A number would be a compass bearing to `jump`.
    for (const to of [
      { area: "wick" },
      { area: "adrift" },
      { area: "90" },
      { entity: "nowhere" },
      { x: 2, y: 2 },
    ])
      expect((await attempt("move", { to })).code).toBe("unreachable");
    expect(flown(sim)).toEqual([]);
  });

  test("a wormhole is entered by its mouth, and a toll is paid only with spend", async () => {
    const { sim, world, me, act, attempt } = await joined({ player: { docked: false } });
    world.galaxy.home.wormhole = "far_ember";
    world.galaxy.system("far_ember").toll = 30;
    expect((await act("move", { ...FAR, dryRun: true })).route.costs).toEqual({ fuel: 4, credits: 30 });
    expect(await attempt("move", FAR)).toMatchObject({ code: "unreachable", field: "spend" });
    await act("move", { ...FAR, spend: true });
    expect([flown(sim), me.credits]).toEqual([["hearth_star"], 470]);
  });

  test("in flight the ship is at no place, shows progress, can speak, and heeds no `ok` push", async () => {
    const { world, me, scout, move, look, act, outcome, caughtUp, sent } = await underWay();
    await expect.poll(async () => (await look()).self.props.inTransitTo).toBe("tinder");
    expect((await look()).self.position).toEqual({ area: "hearth" });
    me.client.send("ok", { action: "jumped" }, sent(JUMP)[0].id);
    await caughtUp();
    await act("speak", { text: "On my way" });
    await hears(scout, "On my way", "own=true");
    expect(await scout.get(`/v1/actions/${move.id}`)).toMatchObject({
      status: "running",
      progress: { leg: 2, of: 4, kind: "jump" },
    });
    world.clock.resume();
    expect((await outcome()).result.position).toEqual(atStar("far_ember"));
  });
});

describe("ending early", () => {
  test("cancelled: the leg is finished and no other is sent", async () => {
    const { sim, world, scout, move, outcome } = await underWay();
    await scout.request("POST", `/v1/actions/${move.id}/cancel?wait=0`);
    world.clock.resume();
    expect(await outcome()).toMatchObject({ status: "cancelled", result: { position: atStar("tinder") } });
    expect(flown(sim)).toEqual(["undock", "tinder"]);
  });

  test("replaced: the new journey starts from where the old one stopped", async () => {
    const { sim, world, scout, attempt, outcome } = await underWay();
    const next = await attempt("move?wait=0", { to: { area: "lantern" } });
    world.clock.resume();
    expect(await outcome()).toMatchObject({
      status: "cancelled",
      error: { detail: "A newer move replaced it." },
    });
    expect((await outcomeOf(scout, next)).result.position).toEqual(atStar("lantern"));
    expect(flown(sim)).toEqual(["undock", "tinder", "hearth", "lantern"]);
  });

  test.each([
    ["not_connected", ({ world }) => world.galaxy.system("tinder").connections.pop()],
    ["no_fuel", ({ me }) => Object.assign(me, { fuel: 1 })],
    [
      "combat_interrupt",
      ({ sim }) =>
        sim.intercept(JUMP, ({ reply }) => {
          reply("result", { structuredContent: { details: { pending: true } } });
          reply("error", { code: "combat_interrupt", message: "A battle began" });
        }),
    ],
  ])("blocked midway by %s", async (native, block) => {
    const stage = await underWay();
    block(stage);
    stage.world.clock.resume();
    expect(await stage.outcome()).toMatchObject({
      status: "failed",
      error: { code: "refused", native },
      result: { position: atStar("tinder") },
    });
  });

  test("too little fuel for the jumps: it does not leave", async () => {
    const { sim, attempt } = await joined({ player: { fuel: 11 } });
    expect(await attempt("move", FAR)).toMatchObject({
      code: "unreachable",
      detail: expect.stringMatching(/12 fuel.*has 11.*refuel/),
    });
    expect(flown(sim)).toEqual([]);
  });

  test("destroyed in flight: it says so, from home", async () => {
    const { world, me, outcome } = await underWay();
    world.destroy(me);
    expect(await outcome()).toMatchObject({
      status: "failed",
      error: { native: "player_died" },
      result: { position: { place: "hearth_station" } },
    });
  });

  test("an outcome that leaves the ship where it was is no arrival", async () => {
    const { sim, attempt } = await joined();
    sim.intercept(JUMP, ({ reply }) => reply("action_result", { command: "jump", result: {} }));
    expect(await attempt("move", { to: { area: "tinder" } })).toMatchObject({
      code: "unreachable",
      action: { result: { position: { area: "hearth" } } },
    });
  });

  test("a gateway restart: the outcome is unknown, and the position follows the ship", async () => {
    const { sim, world, gateway, look, backOnline, outcome } = await underWay();
    await gateway.restart();
    await backOnline(2);
    expect((await outcome()).status).toBe("unknown");
    expect((await look()).self.position).toEqual({ area: "hearth" });
    world.clock.resume();
    await expect.poll(async () => (await look()).self.position).toEqual(atStar("tinder"));
    expect(flown(sim)).toEqual(["undock", "tinder"]);
  });

  test("the account is taken over in flight: the outcome is unknown", async () => {
    const { me, outcome } = await underWay();
    me.client.close(4001, "session_replaced");
    expect((await outcome()).status).toBe("unknown");
  });
});

describe("lost replies", () => {
  const wholeWay = ["undock", "tinder", "cinder_reach", "far_ember"];

  test("the socket drops in flight: the journey goes on, and no leg is sent twice", async () => {
    const { sim, world, backOnline, outcome } = await underWay();
    sim.server.dropSockets();
    await backOnline(2);
    world.clock.resume();
    expect(await outcome()).toMatchObject({ status: "done", result: { position: atStar("far_ember") } });
    expect(flown(sim)).toEqual(wholeWay);
  });

  test("an outcome never comes: the ship's position settles it", async () => {
    const { sim, act } = await joined({ settings: { outcomeMs: 200 } });
    sim.intercept(JUMP, ({ proceed, reply }) =>
      proceed((type, payload) => type === "result" && reply(type, payload)),
    );
    expect((await act("move", FAR)).position).toEqual(atStar("far_ember"));
    expect(flown(sim)).toEqual(wholeWay);
  });

  test("a leg is lost with its socket: it is not sent again", async () => {
    const { sim, attempt } = await joined();
    sim.intercept(JUMP, () => sim.server.dropSockets());
    expect((await attempt("move", FAR)).action).toMatchObject({
      status: "unknown",
      result: { position: { place: "hearth_station" } },
    });
    expect(flown(sim)).toEqual(["undock", "tinder"]);
  });
});
