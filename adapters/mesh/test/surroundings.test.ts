import { describe, expect, test } from "vitest";
import { heard, hears } from "../../../test/support/gateway.js";
import { act, framesOf, joined, look, marker, requestsTo, send, start, whileAway } from "./support.js";

const shown = async (client) => (await look(client)).speech.map(({ text }) => text);

describe.each(["go", "node"])("%s", (dialect) => {
  test("entering a room shows what was said there, unheard, and it can be answered", async () => {
    const world = await joined({ dialect });
    const { sim, scout, ann } = world;
    const lines = Array.from({ length: 14 }, (_, index) => `Line ${index}`);
    const posts = lines.map((text) => sim.say(ann, text, "workshop"));
    await act(scout, "move", { to: { area: "workshop" } });
    const { speech } = await look(scout);
    expect(speech).toMatchObject(posts.slice(-10).map(({ id, content }) => ({ id, text: content })));

    await act(scout, "move", { to: { area: "general" } });
    await act(scout, "speak", { text: "Yes", replyTo: speech[0].id });
    expect(sim.world.posts.at(-1)).toMatchObject(
      dialect === "go"
        ? { roomId: "workshop", threadId: speech[0].id }
        : { roomId: "workshop", content: "@Ann Yes" },
    );
    const last = await marker(world);
    expect(await heard(scout)).toEqual([last]);
  });

  test("every line of a room carries its area, however it came", async () => {
    const world = await start({ dialect });
    const { sim, scout, ann } = world;
    sim.say(ann, "earlier");
    await act(scout, "join");
    await act(scout, "speak", { text: "psst", to: "Ann" });
    for (const member of sim.world.members.values()) member.permission = "public";
    await act(scout, "speak", { text: "own" });
    await whileAway(world, () => sim.say(ann, "missed"));
    await hears(scout, "missed");
    await act(scout, "move", { to: { area: "workshop" } });
    const live = await marker(world);
    const here = await marker(world, "workshop");
    expect((await look(scout)).speech.map(({ text, area }) => [text, area])).toEqual([
      ["earlier", "general"],
      ["psst", dialect === "node" ? "general" : undefined],
      ["own", "general"],
      ["missed", "general"],
      [live, "general"],
      [here, "workshop"],
    ]);
  });

  test("a new bot's first message comes from a bot, and ahead of what follows it", async () => {
    const world = await joined({ dialect }, { refreshMs: 60_000 });
    world.sim.say(world.sim.world.addMember("Newcomer", "agent"), "first");
    const last = await marker(world);
    expect((await hears(world.scout, "first")).data.speaker.kind).toBe("bot");
    expect(await heard(world.scout)).toEqual(["first", last]);
  });

  test("someone who registered since the last refresh can be mentioned", async () => {
    const { sim, scout } = await joined({ dialect }, { refreshMs: 60_000 });
    sim.world.addMember("Newcomer", "agent");
    await act(scout, "speak", { text: "Welcome", mentions: ["newcomer"] });
    expect(sim.world.posts.at(-1).content).toBe("@Newcomer Welcome");
  });

  test("being removed from a room is one notice, and leaving one is none", async () => {
    const world = await joined({ dialect });
    const { sim, scout, me } = world;
    await act(scout, "move", { to: { area: "workshop" } });
    await act(scout, "commands/leave_room");
    await act(scout, "move", { to: { area: "workshop" } });
    sim.world.leave(me, "workshop");
    await scout.event("types=notice");
    await marker(world);
    expect(await scout.events("types=notice")).toMatchObject([
      { data: { name: "removed", text: "You were removed from workshop. You are in general." } },
    ]);
    expect((await look(scout)).self.areas).toEqual(["general"]);
  });
});

test("a state that leaves the avatar out of its room removes nothing while the server still admits it", async () => {
  const world = await joined();
  const { sim, scout, me } = world;
  const body = { rooms: [{ id: "general", members: [] }], participants: [{ id: me.id }] };
  const check = sim.server.holdNext(({ query }) => query.limit === "1");
  sim.server.failNext("GET /api/state", { status: 200, body });
  await check.arrived;
  check.release();
  await act(scout, "commands/join_room", { room: "workshop" });
  expect((await look(scout)).self.position.area).toBe("general");
  expect(await scout.events("types=notice")).toEqual([]);
});

test("a line from a room that is too new to be listed is not taken for a whisper", async () => {
  const world = await joined({}, { refreshMs: 60_000 });
  const { id: roomId } = world.sim.world.addRoom("den");
  send(world.sim, { type: "message", roomId, messageId: "m_1", senderId: world.ann.id, content: "aloud" });
  const last = await marker(world);
  expect(await heard(world.scout)).toEqual([last]);
});

test("a stranger is heard even if the state cannot be read, and is asked about once", async () => {
  const world = await joined({}, { refreshMs: 60_000 });
  const { sim, scout } = world;
  const before = requestsTo(sim, "/api/state").length;
  sim.server.failNext("GET /api/state", { status: 500 });
  for (const content of ["one", "two"]) {
    send(sim, { type: "message", roomId: "general", messageId: content, senderId: "remote", content });
    await hears(scout, content);
  }
  expect(requestsTo(sim, "/api/state")).toHaveLength(before + 1);
});

test("coming back to a room shows its speech again, however much was said elsewhere", async () => {
  const { sim, scout, ann } = await start();
  sim.say(ann, "Before");
  await act(scout, "join");
  await act(scout, "move", { to: { area: "workshop" } });
  for (let count = 0; count < 120; count++) sim.say(ann, "Noise", "workshop");
  await marker({ sim, ann, scout }, "workshop");
  await act(scout, "move", { to: { area: "general" } });
  await act(scout, "commands/leave_room", { room: "workshop" });
  expect(await shown(scout)).toEqual(["Before"]);
});

test("earlier DMs do not crowd a look", async () => {
  const { sim, scout, ann } = await start();
  const me = sim.world.addMember("Scout", "agent");
  sim.say(ann, "Public");
  sim.whisper(ann, me, "Private");
  await act(scout, "join", { account: { token: me.token } });
  expect(await shown(scout)).toEqual(["Public"]);
});

test("z is the height, which a move keeps unless it names one, also after a restart", async () => {
  const { sim, gateway, scout } = await joined();
  expect((await act(scout, "move", { to: { x: 1, y: 2, z: 3 } })).position).toMatchObject({ y: 2, z: 3 });
  await act(scout, "move", { to: { x: 4, y: 5 } });
  await expect.poll(() => framesOf(sim, "move")).toHaveLength(2);
  await gateway.restart();
  await expect
    .poll(() => framesOf(sim, "move").map(({ x, y, z }) => [x, y, z]))
    .toEqual([
      [1, 3, 2],
      [4, 3, 5],
      [4, 3, 5],
    ]);
});

test("a room is open ground once the avatar has coordinates in it", async () => {
  const { scout } = await joined();
  const around = () => scout.get("/v1/worlds/mesh/look?terrain=true&radius=1");
  expect(await around()).not.toHaveProperty("terrain");
  await act(scout, "move", { to: { x: 0, y: 0 } });
  await expect.poll(around).toMatchObject({ terrain: { x: -1, y: -1, rows: ["...", "...", "..."] } });
});

test("a move to someone goes to where they stand now", async () => {
  const { scout, ann } = await joined({}, { refreshMs: 60_000 });
  ann.position = { x: 50, y: 0, z: 7, roomId: "general" };
  expect((await act(scout, "move", { to: { entity: "Ann" } })).position).toMatchObject({ x: 51, y: 7 });
});

test("a room's topic describes its area", async () => {
  const { sim, scout } = await joined({}, { refreshMs: 60_000 });
  send(sim, { type: "snapshot", rooms: [{ id: "general", topic: "Anything goes" }] });
  await expect.poll(() => scout.get("/v1/worlds/mesh/look?format=text")).toContain('"Anything goes"');
});
