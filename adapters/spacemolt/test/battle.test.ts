import { expect, test } from "vitest";
import { endFight, reportFight, startFight } from "../simulator/combat.js";
import { joined, outcomeOf, pauseInFlight } from "./support.js";

test.each([true, false])(
  "fleeing does not wait behind a journey, where the document is served: %s",
  async (served) => {
    const { sim, world, me, scout, act, attempt, notices } = await joined();
    if (!served) sim.server.failNext("/api/v2/openapi.json", { status: 429 });
    const paused = pauseInFlight(world);
    const move = await attempt("move?wait=0", { to: { entity: "hearth_belt" } });
    await paused;
    startFight(world, world.addPlayer("Raider"), me);
    const { data } = await scout.event("types=notice");
    const [, order, input] = /run (\S+) with (\{.*?\})/.exec(data.text);
    expect(await act(`commands/${order}?wait=3`, JSON.parse(input))).toMatchObject({ stance: "flee" });
    world.clock.resume();
    expect((await outcomeOf(scout, move)).status).toBe("done");
    await expect
      .poll(async () => (await notices()).map(({ name }) => name))
      .toEqual(["battle", "battle_over"]);
  },
);

test("a battle discards the queued command, which fails without advice to move", async () => {
  const { world, me, scout, attempt } = await joined();
  world.clock.pause();
  const mining = await attempt("commands/mine?wait=0");
  await expect.poll(() => me.pending).toBeDefined();
  startFight(world, world.addPlayer("Raider"), me);
  const { error } = await outcomeOf(scout, mining);
  expect(error).toMatchObject({ native: "combat_interrupt", detail: expect.not.stringContaining("Move") });
});

test("the end of another battle in the system does not end the ship's own", async () => {
  const { world, me, look, caughtUp } = await joined();
  const [raider, ann, bob] = ["Raider", "Ann", "Bob"].map((name) => world.addPlayer(name));
  const own = startFight(world, raider, me);
  endFight(world, startFight(world, ann, bob));
  await caughtUp();
  expect((await look()).body.conditions).toContain("in_battle");
  endFight(world, own);
  await caughtUp();
  expect((await look()).body.conditions).not.toContain("in_battle");
});

test("harm without a shot, such as a burn, shows with the tick's report", async () => {
  const { world, me, look } = await joined();
  const fight = startFight(world, world.addPlayer("Raider"), me);
  me.hull = 60;
  reportFight(world, fight);
  await expect.poll(async () => (await look()).body.vitals.health.value).toBe(60);
});
