import { describe, expect, test } from "vitest";
import { hears } from "../../../test/support/gateway.js";
import { ANN, calling, idOf, joined, prepare, SCOUT } from "./support.js";

const fetching = (wave) => (request) =>
  calling("robot.fetchWave")(request) && request.body.includes(`"${wave.waveId}"`);

describe.each([
  ["polling", false],
  ["callbacks", true],
])("%s", (_mode, publicUrl) => {
  test("a wave that is emptied loses its speech, and can still be entered and written in", async () => {
    const stage = await joined({ publicUrl, settings: { refetchMs: 100 } });
    const { gateway, world, scout, act, attempt, caughtUp, speech, avatarIs } = stage;
    const den = world.create(ANN, [SCOUT], "Den", "Oops");
    const { id } = (await hears(scout, "Oops")).data;
    world.remove(den, ANN, den.rootBlipId);
    await expect.poll(speech).toEqual(["heard Oops", `deleted ${id}`]);
    await caughtUp();
    await act("move", { to: { area: "Den" } });
    expect((await attempt("commands/robot.fetchWave")).detail).toMatch(/no blips/);

    await gateway.restart();
    await avatarIs({ status: "online", position: { area: den.waveId } });
    await caughtUp();
    const said = await act("speak", { text: "Anew" });
    await caughtUp(den);
    expect(await speech("own=true")).toEqual(["heard Oops", `deleted ${id}`, "heard Anew"]);
    expect(said.id).toBe(idOf(den, den.blips.get(den.rootBlipId)));
  });
});

test("a wave that always fails costs only itself, is asked for ever less often, and comes back", async () => {
  const { sim, world, scout, act, attempt, say, caughtUp, sent } = await prepare();
  const broken = world.create(ANN, [SCOUT], "Broken");
  let failing = true;
  for (let count = 0; count < 50; count++)
    sim.server.failNext((request) => failing && fetching(broken)(request), { status: 500 });
  await act("join");
  await expect.poll(() => sent("robot.search").length).toBeGreaterThan(40);
  expect(sim.server.requests.filter(fetching(broken)).length).toBeLessThan(12);
  await caughtUp();
  expect((await attempt("move", { to: { area: broken.waveId } })).detail).toMatch(/could not fetch/);
  failing = false;
  say("Mended", broken);
  await hears(scout, "Mended");
  expect(await scout.events("types=notice")).toEqual([]);
});

test("one failure is not taken for an emptied wave, and an outage shows as one", async () => {
  const { sim, lobby, scout, say, caughtUp, speech, avatarIs } = await joined({ publicUrl: true });
  await caughtUp();
  sim.server.failNext(fetching(lobby), { status: 500 });
  say("Delayed");
  await hears(scout, "Delayed");
  expect(await speech()).toEqual(["heard Delayed"]);

  let down = true;
  for (let count = 0; count < 50; count++) sim.server.failNext(() => down, { status: 500 });
  say("Meanwhile");
  await avatarIs({ status: "offline" });
  down = false;
  await hears(scout, "Meanwhile");
});

test("one unreadable participant or element spoils nothing else", async () => {
  const { world, lobby, scout, say, look } = await joined();
  world.setParticipant(lobby, ANN, "bo@wave.test", true);
  lobby.participants.push(null);
  say("Still here").elements = { 3: { type: 7, properties: {} } };
  await hears(scout, "Still here");
  expect((await look()).entities.map(({ id }) => id)).toEqual([ANN, "bo@wave.test"]);
});
