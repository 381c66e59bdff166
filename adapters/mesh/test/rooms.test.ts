import { expect, test } from "vitest";
import { heard } from "../../../test/support/gateway.js";
import { act, attempt, framesOf, joined, look, marker, send, whileAway } from "./support.js";

const entityOf = (client, id) => client.get(`/v1/worlds/mesh/entities/${id}`);

test.each(["go", "node"])("rooms are created, listed, joined, read and left (%s)", async (dialect) => {
  const world = await joined({ dialect });
  const { sim, scout, ann } = world;
  const { id } = await act(scout, "commands/create_room", { name: "den" });
  for (const text of ["a", "b", "c"]) {
    sim.world.skewMs += 1000;
    sim.say(ann, text, id);
  }
  expect(await act(scout, "commands/join_room", { room: "den" })).toEqual({
    current: "general",
    joined: [id, "general"],
  });
  expect((await act(scout, "commands/list_rooms")).rooms).toMatchObject([
    { name: "general", joined: true },
    { name: "workshop", joined: false },
    { name: "den", joined: true },
  ]);
  const { messages } = await act(scout, "commands/history", { room: "den", limit: 2 });
  expect(messages).toMatchObject([{ text: "b", speaker: { name: "Ann" } }, { text: "c" }]);
  const earlier = await act(scout, "commands/history", { room: "den", before: messages[0].at });
  expect(earlier.messages).toMatchObject([{ text: "a" }]);

  await act(scout, "commands/leave_room", { room: id });
  await whileAway(world, () => sim.say(ann, "unheard", id));
  const last = await marker(world);
  expect(await heard(scout)).toEqual([last]);
  expect((await look(scout)).self.areas).toEqual(["general"]);
});

test("a deleted room is left, whoever deletes it", async () => {
  const { sim, scout } = await joined();
  await act(scout, "move", { to: { area: "workshop" } });
  await act(scout, "commands/create_room", { name: "den" });
  await act(scout, "move", { to: { area: "den" } });
  expect((await act(scout, "commands/delete_room", { room: "den" })).current).toBe("workshop");
  expect([...sim.world.rooms.keys()]).toEqual(["general", "workshop"]);
  expect((await attempt(scout, "commands/delete_room", { room: "general" })).code).toBe("refused");
  sim.world.rooms.delete("workshop");
  await expect.poll(() => look(scout)).toMatchObject({ self: { position: { area: "general" } }, exits: [] });
  await scout.event("types=notice");
  expect(await scout.events("types=notice")).toMatchObject([
    { data: { name: "removed", payload: { roomId: "workshop" } } },
  ]);
});

test("moving to an area joins it, and a refusal leaves the avatar where it was", async () => {
  const { sim, scout, me } = await joined();
  sim.server.failNext("/api/rooms/workshop/join", { status: 403, body: { error: "Banned" } });
  const to = { area: "workshop" };
  expect(await attempt(scout, "move", { to })).toMatchObject({
    code: "refused",
    action: { result: { position: { area: "general" } } },
  });
  expect(await act(scout, "move", { to })).toEqual({ position: to, confirmed: true });
  expect(sim.world.room("workshop").members).toContain(me.id);
  expect(await look(scout)).toMatchObject({
    self: { areas: ["general", "workshop"] },
    exits: [{ area: "general" }],
  });
  expect(framesOf(sim, "move")).toEqual([]);
});

test("coordinates are x and z, a move is unconfirmed, and others' come from re-reading the state", async () => {
  const { sim, scout, ann } = await joined();
  expect(await act(scout, "move", { to: { x: 10, y: 5 } })).toEqual({
    position: { area: "general", x: 10, y: 5, z: 0 },
    confirmed: false,
  });
  await expect
    .poll(() => framesOf(sim, "move"))
    .toEqual([{ type: "move", x: 10, y: 0, z: 5, roomId: "general" }]);

  expect(await entityOf(scout, ann.id)).not.toHaveProperty("position");
  sim.world.join(ann, "workshop");
  ann.position = { x: 1, y: 2, z: 3, roomId: "workshop" };
  const { data } = await scout.event("types=entity.moved", (event) => event.data.entity.id === ann.id);
  expect(data.entity).toMatchObject({
    position: { area: "workshop", x: 1, y: 3, z: 2 },
    props: { height: 2 },
  });
  expect((await act(scout, "move", { to: { entity: "Ann" } })).position).toEqual({
    area: "workshop",
    x: 2,
    y: 3,
    z: 2,
  });
});

test.each(["go", "node"])(
  "presence makes people appear and leave, though they stay members (%s)",
  async (dialect) => {
    const { sim, scout } = await joined({ dialect }, { refreshMs: 60_000 });
    const bob = sim.addPerson("Bob", ["general", "workshop"]);
    const { data } = await scout.event("types=entity.appeared");
    expect(data.entity).toMatchObject({
      id: bob.id,
      name: "Bob",
      kind: "person",
      areas: ["general", "workshop"],
    });
    sim.world.setOnline(bob, false);
    await scout.event("types=entity.left");
    await act(scout, "commands/list_rooms");
    expect((await look(scout)).entities.map(({ name }) => name)).toEqual(["Ann"]);
  },
);

test("joining and leaving a room changes someone's areas", async () => {
  const { sim, scout, ann } = await joined({}, { refreshMs: 60_000 });
  sim.world.leave(ann, "general");
  await expect.poll(() => entityOf(scout, ann.id)).toMatchObject({ areas: [] });
  sim.world.join(ann, "general");
  await expect.poll(() => entityOf(scout, ann.id)).toMatchObject({ areas: ["general"] });
});

test("a state reply does not undo a frame that came while it was on its way", async () => {
  const world = await joined({}, { refreshMs: 60_000 });
  const { sim, scout, ann } = world;
  const laterStep = sim.server.holdNext("GET /api/dms");
  const listing = act(scout, "commands/list_rooms");
  await laterStep.arrived;
  sim.world.setOnline(ann, false);
  await scout.event("types=entity.left");
  laterStep.release();
  await listing;
  expect((await look(scout)).entities).toEqual([]);
});

test("a snapshot replaces the state, in any of the shapes that it might have", async () => {
  const { sim, scout, ann } = await joined({}, { refreshMs: 60_000 });
  send(sim, { type: "something_new" });
  send(sim, {
    type: "snapshot",
    rooms: [{ id: "general", members: ["flat", null, { participantId: "nested" }] }, 7],
    participants: [
      { participantId: "flat", x: 1, y: 0, z: 2 },
      { id: "nested", type: "agent", position: { x: 3, y: 0, z: 4 } },
      { name: "no id" },
    ],
  });
  await expect
    .poll(async () => (await look(scout)).entities)
    .toMatchObject([
      { id: "flat", kind: "person", position: { area: "general", x: 1, y: 2 } },
      { id: "nested", kind: "bot", position: { area: "general", x: 3, y: 4 } },
    ]);
  expect((await scout.event("types=entity.left")).data.entity.id).toBe(ann.id);
  send(sim, { type: "snapshot", rooms: [{ id: "general" }], participants: null });
  await expect.poll(async () => (await look(scout)).entities).toEqual([]);
});
