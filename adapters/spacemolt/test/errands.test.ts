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
  const { sim, act, attempt } = await joined({ player: { ore: 5 } });
  const cargo = [
    { item_id: "relic", quantity: 1 },
    { item_id: "iron_ore", quantity: 5 },
  ];
  for (let sales = 0; sales < 2; sales++)
    sim.intercept("spacemolt/get_status", ({ reply }) => reply("result", { structuredContent: { cargo } }));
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

test("selling all says what found no buyer, and fails if nothing did", async () => {
  const { me, act, attempt } = await joined({ player: { ore: 5 } });
  me.system.demand = 2;
  expect(await act("commands/sell", { all: true })).toMatchObject({
    gained: { money: 8 },
    unsold: { iron_ore: 3 },
  });
  expect(await attempt("commands/sell", { all: true })).toMatchObject({
    code: "refused",
    detail: expect.stringMatching(/Nobody here buys.*another/),
  });
});

test("selling all takes cargo that came without a word", async () => {
  const { me, act } = await joined();
  me.ore = 5;
  expect(await act("commands/sell", { all: true })).toMatchObject({ gained: { money: 20 } });
});

test("mining or docking at the wrong place names the move that mends it", async () => {
  const { act, attempt } = await joined();
  for (const [command, entity] of [
    ["mine", "hearth_belt"],
    ["dock", "hearth_station"],
  ]) {
    const { code, detail } = await attempt(`commands/${command}`);
    const move = JSON.parse(/Move with (\{.*\})/.exec(detail)[1]);
    expect([code, move]).toEqual(["refused", { to: { entity } }]);
    await act("move", move);
    await act(`commands/${command}`);
  }
});

test("no move is named where the place is not at fault, or the system has no better one", async () => {
  const { world, attempt, act } = await joined({ player: { ore: 50 } });
  expect((await attempt("commands/dock")).detail).toMatch(
    /^SpaceMolt says: You are docked already\.(?!.*Move)/,
  );
  await act("move", { to: { entity: "hearth_belt" } });
  expect((await attempt("commands/mine")).detail).toMatch(/hold is full\. Sell/);
  world.galaxy.system("tinder").belt.type = "planet";
  await act("move", { to: { area: "tinder" } });
  expect((await attempt("commands/mine")).detail).toMatch(/Move to another system/);
});

test("mining reports the yield, even one that is pushed after the outcome, and never a drone's", async () => {
  const { sim, me, act } = await joined();
  await act("move", { to: { entity: "hearth_belt" } });
  expect((await act("commands/mine")).details).toEqual({
    resource_id: "iron_ore",
    quantity: 5,
    remaining: "9000 units",
  });
  sim.intercept("spacemolt/mine", ({ reply }) => {
    const ice = { resource_id: "ice", remaining: -1, remaining_display: "unlimited" };
    reply("result", { structuredContent: { pending: true } });
    me.client.send("mining_yield", { ...ice, quantity: 9, drone_id: "d" });
    reply("action_result", { command: "mine", result: {} });
    setTimeout(() => me.client.send("mining_yield", { ...ice, quantity: 2 }), 20);
  });
  expect((await act("commands/mine")).details).toEqual({
    resource_id: "ice",
    quantity: 2,
    remaining: "unlimited",
  });
});
