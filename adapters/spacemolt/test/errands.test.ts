import { expect, test } from "vitest";
import { joined, outcomeOf, pauseInFlight } from "./support.js";

const go = (to) => ({ move: { to } });

test("one plan mines and sells in a system that the ship has never seen", async () => {
  const { scout, me } = await joined();
  const look = await scout.get("/v1/worlds/space/look?format=text");
  expect(look).toMatch(/asteroid_belt.*: "mine"/);
  expect(look).toMatch(/\[station.*: "dock, then sell/);
  expect(look).toContain('This area: "Calm"');
  const steps = [
    ...[go({ area: "tinder" }), go({ entity: "asteroid_belt" }), { command: "mine", times: 3 }],
    ...[go({ entity: "station" }), { command: "dock" }, { command: "sell", input: { all: true } }],
  ];
  const text = await scout.post("/v1/worlds/space/plan?format=text", { steps });
  expect(text).toContain("gained: {iron_ore: 5}");
  expect(text).toContain("gained: {money: 60}, spent: {iron_ore: 15}");
  expect([me.place.id, me.credits]).toEqual(["tinder_station", 560]);
});

test("a sale needs an item and a quantity, or all", async () => {
  const { attempt, sent } = await joined();
  for (const [input, field] of [
    [{}, "id"],
    [{ id: "iron_ore" }, "quantity"],
    [{ all: true, quantity: 1 }, "all"],
  ])
    expect(await attempt("commands/sell", input)).toMatchObject({ code: "invalid_request", field });
  expect((await attempt("commands/sell", { all: true })).result.message).toMatch(/nothing/);
  expect(sent("spacemolt/sell")).toEqual([]);
});

test("selling all goes on past cargo that is refused, and says so", async () => {
  const { me, act, attempt, caughtUp } = await joined({ player: { ore: 5 } });
  const cargo = [
    { item_id: "relic", quantity: 1 },
    { item_id: "iron_ore", quantity: 5 },
  ];
  me.client.send("action_result", { command: "gift", result: { cargo } });
  await caughtUp();
  expect((await attempt("commands/sell", { id: "relic", all: true })).code).toBe("refused");
  expect(await act("commands/sell", { all: true })).toMatchObject({
    gained: { money: 20 },
    refused: { relic: expect.stringContaining("SpaceMolt says") },
  });
});

test.each([
  ["Tinder Station", "tinder_station"],
  ["far ember belt", "far_ember_belt"],
  ["Cinder R", "cinder_reach_star"],
  ["Hearth B", "hearth_belt"],
  ["Patrol", "hearth_station"],
])("from home, %s leads to %s", async (entity, place) => {
  const { act } = await joined();
  expect((await act("move", { to: { entity } })).position.place).toBe(place);
});

test("a place once seen is found from elsewhere by the start of its name, whatever its id", async () => {
  const { world, act, attempt, scout } = await joined();
  world.galaxy.system("tinder").station.name = "Port Ash";
  world.galaxy.system("lantern").station.name = "Port Amber";
  expect(await attempt("move", { to: { entity: "Port Ash" } })).toMatchObject({
    code: "unreachable",
    detail: expect.stringContaining("Move to the system"),
  });
  expect((await scout.request("GET", "/v1/worlds/space/look?entity=Port")).body.code).toBe("not_found");
  for (const area of ["tinder", "lantern", "hearth"]) await act("move", { to: { area } });
  expect((await attempt("move", { to: { entity: "Port A" } })).detail).toMatch(
    /tinder_station.*lantern_station/,
  );
  expect((await act("move", { to: { entity: "port as" } })).position.place).toBe("tinder_station");
});

test("a new move cancels a flight command that is still waiting", async () => {
  const { world, scout, attempt, sent } = await joined();
  const paused = pauseInFlight(world);
  await attempt("commands/jump?wait=0", { id: "tinder" });
  await paused;
  const second = await attempt("commands/jump?wait=0", { id: "cinder_reach" });
  const move = await attempt("move?wait=0", { to: { area: "hearth" } });
  world.clock.resume();
  expect((await outcomeOf(scout, second)).status).toBe("cancelled");
  expect((await outcomeOf(scout, move)).status).toBe("done");
  expect(sent("spacemolt/jump").map(({ payload }) => payload.id)).toEqual(["tinder", "hearth"]);
});
