import { describe, expect, test } from "vitest";
import { at, FAST, FROZEN, MOVE, NO_POLLS, refusal, setUp, TRANSITION } from "./support.js";

const MINE = at(-2, 0, "underground");
const MINE_MOUTH = at(1, -2);
const VAULT = at(3, 1, "underground");
const ISLAND = at(5, 2);
const toll = (value) => [{ code: "gold", operator: "cost", value }];

describe("routes", () => {
  test("a journey is one request per leg, and ends on the right layer once its cooldown has", async () => {
    const { move, sent, where, hero, realm, look } = await setUp();
    realm.speed = 200;
    expect(await move(MINE)).toEqual({ position: MINE, confirmed: true });
    expect(realm.now()).toBeGreaterThanOrEqual(hero.cooldown.endsAt);
    expect(where()).toEqual(MINE);
    expect(sent(/^POST/).map(({ path }) => path.split("/").at(-1))).toEqual(["move", "transition", "move"]);
    expect((await look()).exits).toEqual([
      { area: "underground", name: "to (3, 0), needs 1 vault_key", at: at(1, 0, "underground") },
      { area: "overworld", name: "to (1, -2)", at: at(1, -2, "underground") },
      { area: "underground", name: "to (1, 0)", at: at(3, 0, "underground") },
    ]);
    // The same coordinates on another layer are another place, and no area means this one.
    expect((await move(at(-2, 0))).position).toEqual(at(-2, 0));
    expect((await move({ area: "underground" })).position).toEqual(at(1, -2, "underground"));
    expect((await move({ x: 0, y: 0 })).position).toEqual(at(0, 0, "underground"));
  });

  test("tolls and keys are shown by dryRun, and used up only with spend", async () => {
    const { move, attempt, hero, sent } = await setUp({
      prepare: ({ hero }) => hero.bag.set("vault_key", 1),
    });
    expect((await move(ISLAND, { dryRun: true })).route).toEqual({
      legs: [
        { kind: "walk", to: at(3, 2), seconds: 25 },
        { kind: "transition", to: at(5, 1), seconds: 5 },
        { kind: "walk", to: ISLAND, seconds: 5 },
      ],
      seconds: 35,
      costs: { gold: 50 },
    });
    expect((await attempt("move", { to: ISLAND })).detail).toMatch(/50 gold.*"spend": true/);
    expect((await attempt("move", { to: VAULT })).detail).toMatch(/1 vault_key.*"spend": true/);
    expect(sent(/^POST/)).toEqual([]);
    await move(ISLAND, { spend: true });
    expect((await move(VAULT, { spend: true })).position).toEqual(VAULT);
    expect([hero.gold, hero.bag.size]).toEqual([50, 0]);
  });

  test("without spend it goes round a tile that charges, which the server would cross", async () => {
    const { move, hero } = await setUp({ prepare: ({ tile }) => (tile(1, 0).access.conditions = toll(7)) });
    await move(at(2, 0));
    expect(hero.gold).toBe(100);
    await move(at(0, 0), { spend: true });
    expect(hero.gold).toBe(93);
  });

  test("an unreachable place says what is lacking, and opens once that is there", async () => {
    const { move, attempt, hero } = await setUp({ settings: NO_POLLS });
    const why = async (to) => {
      const { code, detail } = await attempt("move", { to, spend: true });
      return `${code}: ${detail}`;
    };
    hero.account.bank.gold = 9999;
    expect(await why(at(6, -2))).toMatch(/^unreachable.*500 gold \(you carry 100\)/);
    expect(await why({ area: "interior" })).toMatch(/^unreachable.*lantern carried or worn/);
    expect(await why(at(6, 2))).toMatch(/^unreachable.*achievement islander/);
    expect(await why(at(4, 0))).toMatch(/^unreachable.*blocked/);
    expect(await why(at(40, 0))).toMatch(/^unreachable.*not on the map/);
    expect(await why({ area: "sky" })).toMatch(/^not_found.*interior, overworld, underground/);
    hero.worn.set("artifact1", { code: "lantern", quantity: 1 });
    expect((await move({ area: "interior" })).position).toEqual(at(-1, -1, "interior"));
    hero.account.achievements.add("islander");
    expect((await move(at(6, 2), { spend: true })).position).toEqual(at(6, 2));
  });

  test("a content code means the nearest by travel time, even if a player has that name", async () => {
    const { move, attempt } = await setUp({
      prepare({ realm, hero, tile }) {
        hero.at = tile(-2, 0);
        realm.addHero("chicken").at = tile(3, -2);
        tile(-2, 1).access.type = "blocked";
      },
    });
    // (-2, 2) is nearer as the crow flies.
    expect((await move({ entity: "chicken" })).position).toEqual(at(1, 0));
    expect((await move({ entity: "@chicken" })).position).toEqual(at(3, -2));
    expect((await move({ entity: "Copper Rocks" })).position).toEqual(MINE);
    expect((await move({ entity: "workshop" })).position).toEqual(at(1, 1));
    expect((await attempt("move", { to: { entity: "bnak" } })).detail).toContain('Did you mean "bank"');
  });

  test("being moved by another program causes no false arrival and no unplanned toll", async () => {
    const { move, hero, tile, where, server } = await setUp({ settings: NO_POLLS });
    hero.at = tile(3, 0);
    await move(at(0, 0));
    expect(where()).toEqual(at(0, 0));
    hero.at = tile(2, 0);
    expect((await move(at(2, 0))).position).toEqual(at(2, 0)); // by way of a 490
    await move(MINE_MOUTH);

    const held = server.holdNext(TRANSITION);
    const journey = move(MINE);
    await held.arrived;
    hero.at = tile(3, 2);
    hero.cooldown.endsAt = Date.now() + 500;
    held.release();
    await journey;
    expect([where(), hero.gold]).toEqual([MINE, 100]);
  });
});

describe("endings", () => {
  /** The action's one outcome. A later action's event shows that no second one came. */
  async function outcomeOf({ scout, action, run }, id) {
    await action(id, 20);
    await run("map_find", { content: "bank" });
    await scout.event("types=action.finished", ({ data }) => data.action.command === "map_find");
    const ends = (await scout.events("types=action.finished")).filter(({ data }) => data.action.id === id);
    expect(ends).toHaveLength(1);
    return ends[0].data.action;
  }

  async function stuckAfterFirstLeg() {
    const world = await setUp();
    world.realm.speed = FROZEN;
    const { id } = await world.begin(MINE);
    await expect
      .poll(async () => (await world.action(id)).progress)
      .toMatchObject({ leg: 1, legs: 3, kind: "walk", to: MINE_MOUTH, cooldownSeconds: expect.any(Number) });
    return { ...world, id };
  }

  async function heldAt(pattern, to, more = {}) {
    const world = await setUp({ settings: NO_POLLS });
    const held = world.server.holdNext(pattern);
    const { id } = await world.begin(to, more);
    await held.arrived;
    return { ...world, id, release: held.release };
  }

  test("cancelled", async () => {
    const world = await stuckAfterFirstLeg();
    await world.scout.request("POST", `/v1/actions/${world.id}/cancel`);
    expect(await outcomeOf(world, world.id)).toMatchObject({
      status: "cancelled",
      result: { position: MINE_MOUTH },
    });
    expect(world.sent(TRANSITION)).toEqual([]);
  });

  test("replaced while a leg is on its way", async () => {
    const world = await heldAt(MOVE, MINE);
    const next = await world.begin(at(2, 1));
    world.release();
    expect(await outcomeOf(world, world.id)).toMatchObject({
      status: "cancelled",
      error: { detail: expect.stringContaining("replaced") },
      result: { position: MINE_MOUTH },
    });
    expect((await world.action(next.id, 20)).result.position).toEqual(at(2, 1));
    expect(world.sent(TRANSITION)).toEqual([]);
  });

  test("blocked midway", async () => {
    const world = await heldAt(TRANSITION, MINE);
    world.tile(-1, 0, "underground").access.type = "blocked";
    world.tile(-2, -1, "underground").access.type = "blocked";
    world.release();
    expect(await outcomeOf(world, world.id)).toMatchObject({
      status: "failed",
      error: { code: "unreachable", detail: expect.stringContaining("No walk or transition") },
      result: { position: at(1, -2, "underground") },
    });
  });

  test("out of gold midway", async () => {
    const world = await heldAt(TRANSITION, ISLAND, { spend: true });
    world.hero.gold = 49;
    world.release();
    expect(await outcomeOf(world, world.id)).toMatchObject({
      error: { code: "unreachable", detail: expect.stringContaining("50 gold (you carry 49)") },
      result: { position: at(3, 2) },
    });
  });

  test("a refusal in the 590s is planned around a few times, not retried for ever", async () => {
    const { server, attempt, move, sent } = await setUp();
    for (let count = 0; count < 4; count++) server.failNext(MOVE, refusal(596, "Roadworks."));
    expect(await attempt("move", { to: MINE })).toMatchObject({
      code: "unreachable",
      detail: expect.stringContaining("Roadworks"),
      action: { result: { position: at(0, 0) } },
    });
    expect(sent(MOVE)).toHaveLength(3);
    expect((await move(MINE)).position).toEqual(MINE);
  });

  test("a lost reply is settled by reading, and the toll is paid once", async () => {
    const { server, move, hero, sent } = await setUp({ settings: NO_POLLS });
    server.loseNextReply(TRANSITION);
    expect((await move(ISLAND, { spend: true })).position).toEqual(ISLAND);
    expect([hero.gold, sent(TRANSITION).length]).toEqual([50, 1]);
  });

  test("a fault that reading cannot settle is unknown, and nothing is resent", async () => {
    const world = await setUp();
    world.server.failNext(TRANSITION, refusal(500));
    const { id } = await world.begin(MINE);
    expect(await outcomeOf(world, id)).toMatchObject({ status: "unknown", result: { position: MINE_MOUTH } });
    expect(world.sent(TRANSITION)).toHaveLength(1);
  });

  test("cut by a restart", async () => {
    const world = await stuckAfterFirstLeg();
    await world.gateway.stop();
    world.realm.speed = FAST;
    await world.gateway.restart();
    await world.online();
    expect(await outcomeOf(world, world.id)).toMatchObject({
      status: "cancelled",
      error: { detail: expect.stringContaining("stopping") },
    });
    expect((await world.look()).self.position).toEqual(MINE_MOUTH);
    // The cooldown outlives the restart.
    const { id } = await world.begin(MINE);
    await expect.poll(async () => (await world.action(id)).progress?.cooldownSeconds).toBeGreaterThan(1000);
    expect(world.sent(/^POST/)).toHaveLength(1);
  });
});
