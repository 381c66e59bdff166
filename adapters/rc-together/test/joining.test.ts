import { describe, expect, test } from "vitest";
import { testGateway } from "../../../test/support/gateway.js";
import { joinedRcWorld, rcSettings, rcWorld } from "../../../test/support/rc.js";
import rcTogether from "../index.js";
import { at, attempt, avatarIs, caughtUp, entitiesOf, sent, wall, whileDropped } from "./support.js";

const CREATE = "POST /api/bots";
const creations = (sim) => sent(sim, /^POST \/api\/bots$/);
const botIds = (sim) => sim.bots().map(({ id }) => String(id));

describe("joining", () => {
  test("creates one bot that can be mentioned, and appears as the agent's", async () => {
    const { sim, scout } = await rcWorld();
    const { result } = await scout.act("rc", "join", { options: { emoji: "🦊" } });
    await scout.act("rc", "join");

    expect(result.position).toEqual(at(20, 12));
    expect(sim.bots()).toMatchObject([{ name: "Scout", emoji: "🦊", can_be_mentioned: true }]);
    expect(await scout.events("types=entity.*")).toMatchObject([
      { type: "entity.appeared", data: { entity: { id: result.avatar.entity, agent: "scout" } } },
    ]);
  });

  test("concurrent joins of one name get a bot and a free cell each", async () => {
    const { sim, gateway } = await rcWorld({
      prepare(sim) {
        sim.add(wall(20, 12));
        sim.addPerson({ name: "Ada", x: 20, y: 11 });
      },
    });
    const agents = await Promise.all([..."abcdef"].map((id) => gateway.agent(id, { name: "Twin" })));
    const joins = await Promise.all(agents.map((agent) => agent.act("rc", "join")));

    expect(joins.map(({ result }) => result.avatar.entity).sort()).toEqual(botIds(sim));
    expect(new Set(sim.entities().map(({ pos }) => `${pos.x},${pos.y}`)).size).toBe(8);
  });

  test("tries another cell when a block is built on the chosen one meanwhile", async () => {
    const { sim, scout } = await rcWorld();
    sim.server.failNext(CREATE, { status: 422, body: { pos: ["must not be in a block"] } });
    const { result } = await scout.act("rc", "join");

    expect(creations(sim)).toHaveLength(2);
    expect(result.position).not.toEqual(at(20, 12));
    expect(sim.bots()).toHaveLength(1);
  });

  test("`at` takes an entity or the area, and refuses another area", async () => {
    const { gateway, scout } = await rcWorld({
      prepare: (sim) => sim.addPerson({ name: "Ada", x: 20, y: 12 }),
    });
    const join = async (client, to) => (await attempt(client, "join", { at: to })).body;

    expect(await join(scout, { area: "attic" })).toMatchObject({ code: "not_found", field: "at.area" });
    expect((await join(scout, { entity: "Ada" })).result.position).toEqual(at(20, 11));
    expect((await join(await gateway.agent("other"), { area: "main" })).result.position).toEqual(at(19, 12));
  });

  test("with no free cell, `at` can still share one with a person", async () => {
    const { scout } = await rcWorld({
      simulator: { cols: 2, rows: 1 },
      prepare(sim) {
        sim.add(wall(0, 0));
        sim.addPerson({ name: "Ada", x: 1, y: 0 });
      },
    });

    expect((await attempt(scout, "join")).body.code).toBe("unreachable");
    expect((await attempt(scout, "join", { at: { x: 0, y: 0 } })).body.code).toBe("unreachable");
    expect((await scout.act("rc", "join", { at: { x: 1, y: 0 } })).result.position).toEqual(at(1, 0));
  });

  test("an update held back during a join does not undo a newer snapshot", async () => {
    const world = await rcWorld();
    const { sim, scout } = world;
    const create = sim.server.holdNext(CREATE);
    const joining = scout.act("rc", "join");
    await create.arrived;
    const visitor = sim.add({ type: "Bot", pos: { x: 1, y: 1 }, name: "Visitor" });
    await caughtUp(world);
    await whileDropped(world, () => sim.remove(visitor));
    create.release();
    await joining;

    expect(await entitiesOf(scout)).toMatchObject([{ name: "Scout" }]);
  });
});

describe("adoption", () => {
  test("after a restart the bot is adopted, even if it was renamed", async () => {
    const { sim, gateway, scout, botId } = await joinedRcWorld();
    await scout.act("rc", "commands/update_bot", { name: "Ranger" });
    await gateway.restart();

    expect(await avatarIs(scout, "online")).toMatchObject({ entity: botId, name: "Ranger" });
    expect(creations(sim)).toHaveLength(1);
  });

  test("after a wiped store it is adopted by name, and takes on what the join asks for", async () => {
    const { sim, gateway, botId } = await joinedRcWorld();
    await gateway.close();
    sim.update(Number(botId), { can_be_mentioned: false });
    const fresh = await testGateway([rcTogether], { worlds: { rc: rcSettings(sim) } });
    const scout = await fresh.agent("scout", { name: "Scout" });
    await scout.act("rc", "join", { at: { x: 8, y: 8 }, options: { emoji: "🦊" } });

    expect(sim.bots()).toMatchObject([
      { id: Number(botId), pos: { x: 8, y: 8 }, emoji: "🦊", can_be_mentioned: true },
    ]);
  });

  test("another app's bot of the same name is left alone", async () => {
    const { sim, botId } = await joinedRcWorld({
      prepare: (sim) => sim.add({ type: "Bot", pos: { x: 1, y: 1 }, name: "Scout", app: { id: 1 } }),
    });
    expect(botIds(sim)).toEqual([botId]);
  });

  test("a create whose reply is lost is found in the list, not repeated", async () => {
    const { sim, scout } = await rcWorld();
    sim.server.loseNextReply(CREATE);
    const { result } = await scout.act("rc", "join");

    expect(botIds(sim)).toEqual([result.avatar.entity]);
    expect(creations(sim)).toHaveLength(1);
  });

  test("a create that lands after its deadline is adopted by the next join, under any name", async () => {
    const { sim, gateway, scout } = await rcWorld({ settings: { timing: { requestMs: 1000 } } });
    const create = sim.server.holdNext(CREATE);
    expect((await attempt(scout, "join")).body.code).toBe("outcome_unknown");
    create.release();
    await expect.poll(() => sim.bots()).toHaveLength(1);

    await gateway.restart({ worlds: { rc: rcSettings(sim) } });
    await scout.act("rc", "join", { name: "Ranger" });
    expect(sim.bots()).toMatchObject([{ name: "Ranger" }]);
  });

  test("a bot deleted while the gateway was stopped is made again near its old cell", async () => {
    const { sim, gateway, scout, botId } = await joinedRcWorld();
    await gateway.stop();
    sim.remove(Number(botId));
    sim.add(wall(5, 5));
    await gateway.restart();
    const { entity, position } = await avatarIs(scout, "online");

    expect(botIds(sim)).toEqual([entity]);
    expect(Math.abs(position.x - 5) + Math.abs(position.y - 5)).toBe(1);
  });
});

describe("leaving", () => {
  test.each([
    ["an answer", () => {}],
    ["a lost reply, since the cable shows it", (sim) => sim.server.loseNextReply(/^DELETE/)],
  ])("deletes the bot, with %s", async (_, arrange) => {
    const { sim, scout } = await joinedRcWorld();
    arrange(sim);
    await scout.act("rc", "leave");

    expect(sim.bots()).toEqual([]);
    expect(await entitiesOf(scout)).toEqual([]);
    expect((await scout.get("/v1/me")).avatars).toEqual([]);
  });

  test.each([
    ["while connected", (_world, remove) => remove()],
    ["during a dropped socket", whileDropped],
  ])("a bot deleted by someone else %s fails the avatar, and joining again mends it", async (_, when) => {
    const world = await joinedRcWorld();
    const { sim, scout, botId } = world;
    await when(world, () => sim.remove(Number(botId)));

    expect((await avatarIs(scout, "failed")).reason).toContain("deleted");
    expect((await attempt(scout, "speak", { text: "hi" })).body.code).toBe("not_joined");
    const { result } = await scout.act("rc", "join");
    expect(botIds(sim)).toEqual([result.avatar.entity]);
  });
});
