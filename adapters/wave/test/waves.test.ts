import { expect, test } from "vitest";
import { closing, hears, testGateway } from "../../../test/support/gateway.js";
import adapter from "../index.js";
import { startSandbox } from "../simulator/index.js";
import { ANN, calling, joined, prepare, SCOUT } from "./support.js";

test("join lands in the latest wave, with all its participants and the others as exits", async () => {
  const { world, lobby, act, look } = await prepare();
  const crowd = ["a", "b", "c", "d", "e", "f-bot"].map((name) => `${name}@wave.test`);
  const latest = world.create(crowd[0], [...crowd, "@wave.test", SCOUT], "Latest");
  expect((await act("join")).position).toEqual({ area: latest.waveId });
  const { entities, exits } = await look();
  expect(entities.map(({ id }) => id)).toEqual(crowd);
  expect(entities.at(-1)).toMatchObject({ kind: "bot", name: "f-bot", areas: [latest.waveId] });
  expect(exits).toEqual([{ area: lobby.waveId, name: "Lobby" }]);
});

test("with no wave, join gives no position, and the first wave to come becomes it for good", async () => {
  const { gateway, world, lobby, act, attempt, avatarIs } = await prepare();
  world.setParticipant(lobby, ANN, SCOUT, false);
  expect((await act("join")).position).toBeUndefined();
  expect((await attempt("speak", { text: "Hello?" })).detail).toMatch(/no wave.*robot\.createWavelet/);
  world.setParticipant(lobby, ANN, SCOUT, true);
  await avatarIs({ position: { area: lobby.waveId } });
  await act("speak", { text: "Hello" });
  world.create(ANN, [SCOUT], "Newer");
  await gateway.restart();
  await avatarIs({ status: "online", position: { area: lobby.waveId } });
});

test("a wave is picked by title, by any spelling of its id, or by who is in it", async () => {
  const { world, lobby, act, attempt } = await prepare();
  const other = world.create("bo@wave.test", [SCOUT], "Other");
  const closed = world.create(ANN, [], "Closed");
  expect(await attempt("join", { at: { area: closed.waveId } })).toMatchObject({
    code: "not_found",
    field: "at.area",
  });
  expect((await act("join", { at: { area: "lobby" } })).position).toEqual({ area: lobby.waveId });
  for (const area of [other.waveId.replace("/", "!"), `wave://${other.waveId}`, "Other"]) {
    expect(await act("move", { to: { area } })).toEqual({
      position: { area: other.waveId },
      confirmed: true,
    });
  }
  expect((await act("move", { to: { entity: "ann" } })).position).toEqual({ area: lobby.waveId });
  expect(await attempt("move", { to: { area: "Closed" } })).toMatchObject({ code: "not_found" });
  expect(await attempt("move", { to: { x: 1, y: 1 } })).toMatchObject({ code: "invalid_request" });
});

test("participants, titles and the robot's own removal show as differences", async () => {
  const { world, lobby, scout, look, attempt } = await joined();
  world.create(ANN, [SCOUT], "Other");
  world.setParticipant(lobby, ANN, "bo@wave.test", true);
  expect((await scout.event("types=entity.appeared")).data.entity.id).toBe("bo@wave.test");
  lobby.title = "Hall";
  world.changed(lobby, ANN);
  await scout.event(
    "types=native",
    ({ data }) => data.name === "wave.changed" && data.payload.title === "Hall",
  );
  world.setParticipant(lobby, ANN, SCOUT, false);
  await scout.event("types=native", ({ data }) => data.name === "wave.lost");
  expect((await scout.event("types=entity.left")).data.entity.id).toBe("bo@wave.test");
  expect((await look()).self.position).toBeUndefined();
  expect(await attempt("speak", { text: "For the lobby" })).toMatchObject({ code: "invalid_request" });
});

test("a participant that the digest leaves out appears all the same", async () => {
  const { world, lobby, scout, act } = await prepare({ settings: { refetchMs: 100 } });
  for (const name of ["a", "b", "c"]) world.setParticipant(lobby, ANN, `${name}@wave.test`, true);
  await act("join");
  world.setParticipant(lobby, ANN, "sixth@wave.test", true);
  expect((await scout.event("types=entity.appeared")).data.entity.id).toBe("sixth@wave.test");
});

test("search is paged up to maxWaves, and an old wave is followed again when it changes", async () => {
  const { world, act, look, sent, caughtUp, speech } = await prepare({ settings: { maxWaves: 30 } });
  for (let count = 0; count < 35; count++) world.create(ANN, [SCOUT]);
  await act("join");
  expect(
    sent("robot.search")
      .slice(0, 2)
      .map(({ params }) => [params.index, params.numResults]),
  ).toEqual([
    [0, 25],
    [25, 5],
  ]);
  await caughtUp();
  await expect.poll(async () => (await look()).exits.length).toBe(29);
  expect(await speech()).toEqual([]);
});

test("a blip that changes while its wave is not followed comes back as an edit", async () => {
  const { world, scout, say, retype, look, speech } = await joined({ settings: { maxWaves: 1 } });
  const blip = say("First");
  await hears(scout, "First");
  const other = world.create(ANN, [SCOUT], "Other");
  await scout.act("wave", "move", { to: { area: other.waveId } });
  await expect.poll(async () => (await look()).exits).toEqual([]);
  retype(blip, "Second");
  await expect.poll(speech).toEqual(["heard First", "edited Second"]);
});

test("shifted pages, with repeats and gaps in the documented spelling, lose no wave", async () => {
  const { sim, world, scout, caughtUp } = await joined();
  const other = world.create(ANN, [SCOUT], "Other");
  await caughtUp(other);
  const digest = { waveId: `wave://${other.waveId}` };
  const body = [{ id: "op-0", data: { searchResults: { digests: [digest, digest, null] } } }];
  sim.server.failNext(calling("robot.search"), { status: 200, body });
  await caughtUp();
  await caughtUp();
  expect((await scout.events("types=native")).map(({ data }) => data.name)).toEqual(["wave.found"]);
});

test("in the sandbox any agent joins with {} and is answered, also after it has started anew", async () => {
  const ids = ["scout", "Scout", "A_b.c"];
  const configFor = (sandbox) => {
    const accounts = Object.fromEntries(ids.map((id) => [id, sandbox.accountFor(id)]));
    return { worlds: { wave: { adapter: "wave", ...sandbox.settings, accounts } } };
  };
  const gateway = await testGateway([adapter], configFor(closing(await startSandbox())));
  await gateway.worldIs("wave", "online");
  const agents = await Promise.all(ids.map((id) => gateway.agent(id)));
  for (const agent of agents) await agent.act("wave", "join");
  const [scout] = agents;
  await scout.act("wave", "speak", { text: "Hello" });
  expect((await scout.event("types=speech.heard&addressed=true")).data.speaker.name).toBe(
    "greeter.simulated",
  );

  await gateway.restart(configFor(closing(await startSandbox())));
  await expect.poll(async () => (await scout.get("/v1/me")).avatars[0].status).toBe("online");
  await scout.act("wave", "speak", { text: "Bye" });
  await hears(scout, "@scout-bot Goodbye! This simulated world will be here for you.");
});
