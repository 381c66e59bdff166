import { expect, test } from "vitest";
import { capture, endTrade, offerTrade, strand, warnOfRent, warpHome } from "../simulator/incidents.js";
import { joined, outcomeOf, pauseInFlight } from "./support.js";

test.each([
  ["captured", "ship_captured", capture],
  ["displaced", "emergency_warp_stabilizer", warpHome],
  ["displaced", "passenger_stranded", strand],
  ["displaced", "mobile_capital_transit", (world, me) => world.sendHome(me, "mobile_capital_transit")],
])(
  "%s by %s: it is told once, the journey fails, and the look is from home",
  async (name, native, befall) => {
    const { world, me, scout, attempt, look, notices, caughtUp } = await joined();
    const paused = pauseInFlight(world);
    const move = await attempt("move?wait=0", { to: { area: "far_ember" } });
    await paused;
    befall(world, me, world.addPlayer("Raider"));
    expect(await outcomeOf(scout, move)).toMatchObject({ status: "failed", error: { native } });
    await caughtUp();
    expect(await notices()).toMatchObject([{ name, text: expect.stringContaining("Look") }]);
    expect((await look()).self.position.place).toBe("hearth_station");
  },
);

test("capturing another's ship is no notice", async () => {
  const { world, me, notices, caughtUp } = await joined();
  capture(world, world.addPlayer("Victim"), me);
  await caughtUp();
  expect(await notices()).toEqual([]);
});

test("each way that a trade ends is told, and a settled one shows in the body", async () => {
  const { world, me, scout, look, notices } = await joined();
  const ann = world.addPlayer("Ann", { ore: 3 });
  const incoming = offerTrade(world, ann, me, 1, 1);
  await scout.event("types=notice");
  endTrade(world, incoming, "cancelled");
  for (const how of ["declined", "complete"]) endTrade(world, offerTrade(world, me, ann, 20, 3), how);
  await expect
    .poll(async () => (await look()).body)
    .toMatchObject({ vitals: { money: { value: 480 } }, inventory: [{ count: 3 }] });
  expect((await notices()).slice(1)).toMatchObject(
    ["cancelled", "declined", "complete"].map((how) => ({
      name: "trade_ended",
      text: `The trade with Ann is ${how}.`,
      payload: { trade_id: expect.any(String) },
    })),
  );
});

test("overdue rent is told with the debt, and stays a native event", async () => {
  const { me, scout } = await joined();
  warnOfRent(me, 40);
  expect((await scout.event("types=notice")).data).toMatchObject({
    name: "rent_due",
    text: "You owe 40 credits of rent at Hearth Station.",
    payload: { credits_owed: 40, base_id: "hearth_base" },
  });
  expect((await scout.event("types=native")).data.name).toBe("facility_rent_warning");
});

test("news of others is no notice, and a repeated scan is told once", async () => {
  const { me, notices, caughtUp } = await joined();
  const scan = { scanner_id: "ann", message: "Ann scanned you." };
  for (const [type, payload] of [
    ["base_destroyed", { owner_id: "ann", base_name: "Fort" }],
    ["pirate_destroyed", { pirate_name: "Boss", killer: "Ann", message: "Ann killed Boss." }],
    ["crafting_update", { jobs: [{ recipe: "steel", completed: false }] }],
    ["constructor", {}],
    ["scan_detected", scan],
    ["scan_detected", scan],
    ["fleet", { action: "fleet_member_left" }],
    ["fleet", { action: "fleet_invite", leader_name: "Ann" }],
  ])
    me.client.send(type, payload);
  await caughtUp();
  expect((await notices()).map(({ name }) => name)).toEqual(["scanned", "fleet_invite"]);
});
