import { describe, expect, test } from "vitest";
import { hears } from "../../../test/support/gateway.js";
import { ANN, calling, idOf, joined, prepare, SCOUT } from "./support.js";

const annotation = (name, value) => ({ name, value, range: { start: 1, end: 2 } });
const session = (startedAt, third = "") => [annotation("user/d/one", `${ANN},${startedAt},${third}`)];

describe.each([
  ["polling", false],
  ["callbacks", true],
])("%s", (_mode, publicUrl) => {
  test("a blip is heard when its editor closes, and later changes are edits", async () => {
    const { scout, world, lobby, say, retype, caughtUp, speech } = await joined({ publicUrl });
    say("   ");
    const blip = say("Hel");
    blip.annotations = session(Date.now());
    await caughtUp();
    blip.annotations = session(Date.now(), "にほ");
    retype(blip, "Hello", "BLIP_EDITING_DONE");
    await caughtUp();
    expect(await speech()).toEqual([]);

    blip.annotations = [];
    world.annotated(lobby, "sweeper@wave.test", blip, "user/d/one", null);
    expect((await hears(scout, "Hello")).data).toMatchObject({
      id: idOf(lobby, blip),
      area: lobby.waveId,
      speaker: { id: ANN, name: "ann", kind: "person" },
    });
    blip.annotations = session(Date.now(), Date.now());
    retype(blip, "Hello all", "BLIP_EDITING_DONE");
    await caughtUp();
    world.remove(lobby, ANN, blip.blipId);
    await caughtUp();
    expect(await speech()).toEqual(["heard Hello", "edited Hello all", `deleted ${idOf(lobby, blip)}`]);
  });

  test("a blip is heard when its editor closes, though no search shows that", async () => {
    const { sim, scout, say, setEditing, caughtUp } = await joined({ publicUrl });
    const blip = say("Done typing");
    setEditing(blip, true);
    await caughtUp();
    sim.callbackSender.muted = true;
    setEditing(blip, false);
    await hears(scout, "Done typing");
  });

  test("an inline reply is no edit of the blip that holds its anchor", async () => {
    const { lobby, scout, act, say, look, caughtUp, speech } = await joined({ publicUrl });
    const blipId = idOf(lobby, say("one two"));
    await hears(scout, "one two");
    await act("commands/document.insertInlineBlip", { blipId, index: 4, blipData: { content: "Within" } });
    await act("commands/document.appendInlineBlip", { blipId, blipData: { content: "After" } });
    await caughtUp();
    expect(await speech()).toEqual(["heard one two"]);
    expect((await look()).speech.map(({ text }) => text)).toContain("one two");
  });

  test("an abandoned session lapses after 30 minutes, with no further change", async () => {
    const { scout, say } = await joined({ publicUrl });
    say("Walked away").annotations = session(Date.now() - 30 * 60_000 + 200);
    await hears(scout, "Walked away");
  });

  test("in a wave that the robot is added to, only what was just written is speech", async () => {
    const { scout, world, say, caughtUp, speech } = await joined({ publicUrl });
    await caughtUp();
    const other = world.create(ANN, [], "Other");
    say("Long ago", other).lastModifiedTime -= 3_600_000;
    say("Can you help?", other);
    world.setParticipant(other, ANN, SCOUT, true);
    await caughtUp(other);
    expect(await speech()).toEqual(["heard Can you help?"]);
    expect((await scout.event("types=native")).data).toEqual({
      name: "wave.found",
      payload: { waveId: other.waveId, title: "Other" },
    });
  });
});

test("text that is still changing is not heard, even without a session", async () => {
  const { sim, say, retype, caughtUp, speech } = await joined();
  const first = sim.server.holdNext(calling("robot.fetchWave"));
  const second = sim.server.holdNext(calling("robot.fetchWave"));
  const blip = say("Hal");
  first.release();
  await second.arrived;
  retype(blip, "Half and whole");
  second.release();
  await caughtUp();
  expect(await speech()).toEqual(["heard Half and whole"]);
});

test("a blip being typed during the join is not history", async () => {
  const { act, say, retype, caughtUp, speech } = await prepare();
  const blip = say("Wel");
  blip.annotations = session(Date.now());
  await act("join");
  blip.annotations = [];
  retype(blip, "Welcome");
  await caughtUp();
  expect(await speech()).toEqual(["heard Welcome"]);
});

test("mentions come from annotations and from typed names, and threads give replyTo", async () => {
  const { scout, lobby, say, caughtUp, speech } = await joined();
  const first = say("Hey you");
  first.annotations = [annotation("mention/user", SCOUT)];
  const child = say("hi @Scout-bot!", lobby, { under: first.blipId });
  say("Nobody", lobby, { after: child.blipId });
  await caughtUp();
  expect(await speech("addressed=true")).toEqual(["heard Hey you", "heard hi @Scout-bot!"]);
  const answered = (await scout.events("types=speech.heard")).map(({ data }) => data.replyTo);
  expect(answered).toEqual([undefined, idOf(lobby, first), idOf(lobby, child), undefined]);
});

test("an unreadable blip is not deleted, and spoils nothing", async () => {
  const { lobby, caughtUp, speech } = await joined();
  lobby.blips.get(lobby.rootBlipId).content = 42;
  await caughtUp();
  expect(await speech()).toEqual([]);
});

test("a fetch that fails is made again", async () => {
  const { sim, scout, say } = await joined();
  sim.server.failNext(calling("robot.fetchWave"), { status: 200, body: [{ error: { message: "Busy" } }] });
  sim.server.failNext(calling("robot.fetchWave"), { status: 500 });
  say("Still here");
  await hears(scout, "Still here");
  expect(await scout.events("types=entity.*")).toEqual([]);
});

test("one robot's waves are hidden from another agent", async () => {
  const { sim, gateway, world, caughtUp } = await joined();
  const other = await gateway.agent("other");
  const theirs = world.create("bob@wave.test", [sim.account("other").clientId], "Theirs");
  await other.act("wave", "join", { account: sim.account("other") });
  await caughtUp();
  world.post(theirs, "bob@wave.test", "Ours");
  await hears(other, "Ours");
  const paths = ["", "/look", "/entities"].map((path) => other.get(`/v1/worlds/wave${path}`));
  expect(JSON.stringify([await other.events(), await Promise.all(paths)])).not.toMatch(/Marker|Lobby|ann@/);
});
