import { expect, test } from "vitest";
import { hears } from "../../../test/support/gateway.js";
import { worldNow } from "../../simulation/clock.js";
import { ANN, idOf, joined, prepare, SCOUT } from "./support.js";

const textsOf = ({ speech }) => speech.map(({ text }) => text);
const notices = async (client) =>
  (await client.events("types=notice")).map(({ data }) => `${data.name} ${data.payload.waveId}`);

test("entering a wave shows its last blips and its digest, without events, and they can be answered", async () => {
  const { world, lobby, scout, say, act, look, speech, caughtUp } = await prepare();
  const blips = Array.from({ length: 12 }, (_, index) => say(`Line ${index}`));
  world.create(ANN, [SCOUT], "Other", "Elsewhere");
  await expect.poll(worldNow).toBeGreaterThan(blips.at(-1).lastModifiedTime);
  await act("join");
  expect(textsOf(await look())).toEqual(["Elsewhere"]);

  await act("move", { to: { area: "Lobby" } });
  const shown = (await look()).speech;
  expect(shown.map(({ id }) => id)).toEqual(blips.slice(-10).map((blip) => idOf(lobby, blip)));
  expect(await scout.get("/v1/worlds/wave/look?format=text")).toMatch(/This area: "Old news Line 0/);
  await act("speak", { text: "Yes", replyTo: shown[0].id });
  expect([...lobby.blips.values()].at(-1)).toMatchObject({ creator: SCOUT, parentBlipId: blips[2].blipId });
  await caughtUp();
  expect(await speech()).toEqual([]);
});

test("what was heard from another wave comes after its history, and a restart shows both again", async () => {
  const { world, gateway, scout, say, act, look, avatarIs } = await prepare();
  world.create(ANN, [SCOUT], "Other");
  await act("join");
  say("Fresh");
  await hears(scout, "Fresh");
  await act("move", { to: { area: "Lobby" } });
  expect(textsOf(await look())).toEqual(["Old news", "Fresh"]);
  await gateway.restart();
  await avatarIs({ status: "online" });
  expect(textsOf(await look())).toEqual(["Old news", "Fresh"]);
});

test("being added to a wave or removed from it is a notice each time", async () => {
  const { world, scout, caughtUp } = await joined();
  const den = world.create(ANN, [], "Den");
  den.creationTime = 0;
  const expected = [];
  for (const name of ["invited", "removed", "invited"]) {
    world.setParticipant(den, ANN, SCOUT, name === "invited");
    expected.push(`${name} ${den.waveId}`);
    await expect.poll(() => notices(scout)).toEqual(expected);
  }
  await caughtUp(den);
  expect(await notices(scout)).toEqual(expected);
});

test("a wave that the robot creates or leaves is no notice", async () => {
  const { scout, act, caughtUp } = await joined();
  const { waveId } = await act("commands/robot.createWavelet");
  await scout.event("types=native", ({ data }) => data.name === "wave.found");
  await act("commands/wavelet.removeParticipant", { waveId });
  await scout.event("types=native", ({ data }) => data.name === "wave.lost");
  await caughtUp();
  expect(await notices(scout)).toEqual([]);
});

test("beyond maxWaves, an old wave that wakes up is no invitation, and a new one is", async () => {
  const { world, lobby, scout, act, caughtUp } = await prepare({ settings: { maxWaves: 1 } });
  lobby.creationTime = 0;
  world.create(ANN, [SCOUT], "Other");
  await act("join");
  await caughtUp();
  const den = world.create(ANN, [SCOUT], "Den");
  await caughtUp(den);
  expect(await notices(scout)).toEqual([`invited ${den.waveId}`]);
});
