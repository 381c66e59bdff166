import { describe, expect, test } from "vitest";
import { rcWorld } from "../../../test/support/rc.js";
import { ago, at, caughtUp, entitiesOf, entityEvents, sendData, wall, wireOf } from "./support.js";

describe("entities", () => {
  test("every documented type has its kind, name and props", async () => {
    const { sim, scout } = await rcWorld({ simulator: { furnished: true } });
    const entities = await entitiesOf(scout);
    const ofType = (type) => entities.find((entity) => entity.type === type);

    expect(entities.map(({ id }) => id).sort()).toEqual(
      sim
        .entities()
        .map(({ id }) => String(id))
        .sort(),
    );
    expect(Object.fromEntries(entities.map(({ type, kind }) => [type, kind]))).toEqual({
      Avatar: "person",
      UnknownAvatar: "person",
      Bot: "bot",
      AudioRoom: "zone",
      AudioBlock: "object",
      Desk: "object",
      Link: "object",
      Note: "object",
      PhotoBlock: "object",
      "RC::Calendar": "object",
      Wall: "object",
      ZoomLink: "object",
    });
    expect(ofType("Avatar")).toMatchObject({ id: "1", name: "Greeter (simulated)", position: at(22, 11) });
    expect(ofType("Bot")).toMatchObject({ name: "Cat (simulated)", props: { emoji: "🐈" } });
    expect(ofType("AudioRoom")).toMatchObject({ position: at(25, 2), props: { width: 5, height: 3 } });
    expect(ofType("Desk").props).toEqual({ color: "light-orange" });
  });

  test("an unknown type or field is passed through, and an unknown message is a native event", async () => {
    const { sim, scout } = await rcWorld();
    const id = sim.add({ type: "Jukebox", pos: { x: 3, y: 4 }, songs: [{ title: "A" }], message: "coins" });
    sendData(sim, "weather", { rain: true });

    expect((await scout.event("types=native")).data).toEqual({ name: "weather", payload: { rain: true } });
    expect(await entitiesOf(scout)).toMatchObject([
      {
        id: String(id),
        kind: "object",
        type: "Jukebox",
        position: at(3, 4),
        props: { songs: [{ title: "A" }], message: "coins" },
      },
    ]);
  });

  test("the area has the size that the world reports", async () => {
    const { gateway } = await rcWorld({ simulator: { cols: 170, rows: 90 } });
    expect(await gateway.worldIs("rc", "online")).toMatchObject({
      areas: [{ id: "main", width: 170, height: 90 }],
      capabilities: ["move", "speak", "commands"],
    });
  });

  test("the first snapshot is silent, and whole-entity updates become differences", async () => {
    const { sim, scout } = await rcWorld({ prepare: (sim) => sim.add(wall(0, 0)) });
    const id = sim.addPerson({ name: "Ada", x: 1, y: 1 });
    sim.move(id, 2, 1);
    sim.update(id, { muted: true });
    sim.remove(id);
    await scout.event("types=entity.left");

    expect(await scout.events("types=entity.*")).toMatchObject([
      { type: "entity.appeared", data: { entity: { id: String(id), name: "Ada" } } },
      { type: "entity.moved", data: { entity: { position: at(2, 1) }, from: at(1, 1) } },
      { type: "entity.changed", data: { changed: ["props.muted"] } },
      { type: "entity.left", data: { entity: { id: String(id) } } },
    ]);
  });

  test("the deletion of an unknown id is ignored", async () => {
    const world = await rcWorld();
    world.sim.broadcast({ id: 404, deleted: true });
    world.sim.broadcast({ id: 405, ...wall(1, 1), deleted: true });
    await caughtUp(world);

    expect(await entityEvents(world.scout)).toEqual([]);
    expect((await world.gateway.worldIs("rc", "online")).skippedFrames).toBe(0);
  });

  test("a late update neither moves a person back nor revives what was deleted", async () => {
    const world = await rcWorld();
    const { sim, scout } = world;
    const ada = sim.addPerson({ name: "Ada", x: 1, y: 1, updated_at: ago(5) });
    const block = sim.add(wall(9, 9));
    const late = sim.entities();
    sim.move(ada, 2, 2);
    sim.remove(block);
    for (const entity of late) sim.broadcast(entity);
    await caughtUp(world);

    expect(await entitiesOf(scout)).toMatchObject([{ name: "Ada", position: at(2, 2) }]);
  });
});

describe("presence", () => {
  test("only those with a recent sign of life, or in a Zoom room, are shown", async () => {
    const absent = { last_present_at: ago(150) };
    const people = {
      present: { last_present_at: ago(100) },
      idle: { ...absent, last_idle_at: ago(100) },
      documented: { last_present_at: undefined, last_activity_at: ago(100) },
      zooming: { ...absent, zoom_user_display_name: "Room", last_seen_at: ago(4 * 3600) },
      stuck: { ...absent, zoom_user_display_name: "Room", last_seen_at: ago(6 * 3600) },
      away: absent,
      never: { last_present_at: null },
    };
    const { scout } = await rcWorld({
      prepare(sim) {
        for (const [name, fields] of Object.entries(people)) sim.addPerson({ name, x: 1, y: 1, ...fields });
      },
    });

    const names = (await entitiesOf(scout)).map(({ name }) => name);
    expect(names).toEqual(["present", "idle", "documented", "zooming"]);
  });

  test("a timer sees people out one after another, unless they were refreshed", async () => {
    const { sim, scout } = await rcWorld();
    const lapsingIn = (ms) => ({ last_present_at: new Date(Date.now() - 140_000 + ms).toISOString() });
    const [ada, bob, eve] = ["Ada", "Bob", "Eve"].map((name) => sim.addPerson({ name, x: 1, y: 1 }));
    sim.update(eve, lapsingIn(1500));
    sim.update(bob, lapsingIn(1800));
    sim.update(ada, lapsingIn(1600));
    sim.update(eve, { last_present_at: ago(0) });
    await scout.event("types=entity.left", ({ data }) => data.entity.name === "Bob");
    expect(await entitiesOf(scout)).toMatchObject([{ name: "Eve" }]);

    sim.update(ada, { last_present_at: ago(0) });
    await expect.poll(() => entitiesOf(scout)).toMatchObject([{ name: "Ada" }, { name: "Eve" }]);
  });

  test("a refreshed timestamp is no change", async () => {
    const world = await rcWorld();
    const { sim, scout } = world;
    const old = { last_present_at: ago(60), last_seen_at: ago(60), updated_at: ago(60) };
    const id = sim.addPerson({ name: "Ada", x: 1, y: 1, ...old });
    sim.update(id, { last_present_at: ago(0), last_idle_at: ago(0), last_seen_at: ago(0) });
    sim.broadcast(wireOf(sim, id));
    await caughtUp(world);

    expect(await entityEvents(scout)).toEqual([["entity.appeared", id]]);
  });
});
