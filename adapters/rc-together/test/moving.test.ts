import { expect, test } from "vitest";
import { joinedRcWorld } from "../../../test/support/rc.js";
import { at, attempt, sent, wall } from "./support.js";

const IN_A_BLOCK = { status: 422, body: { pos: ["must not be in a block"] } };
const move = (client, to, more = {}) => client.act("rc", "move", { to, ...more });
const patches = (sim) => sent(sim, /^PATCH/).map(({ json }) => json.bot);

/** Ada stands at (10, 5), five cells east of the bot, with walls on the given cells. */
const withAda = (walls = []) =>
  joinedRcWorld({
    prepare(sim) {
      sim.addPerson({ name: "Ada", x: 10, y: 5 });
      for (const [x, y] of walls) sim.add(wall(x, y));
    },
  });

test("a move to a cell is one request, and the next look shows it", async () => {
  const { sim, scout } = await joinedRcWorld();

  expect((await move(scout, { x: 39, y: 0 })).result).toEqual({ position: at(39, 0), confirmed: true });
  expect((await scout.get("/v1/worlds/rc/look")).self.position).toEqual(at(39, 0));
  expect(patches(sim)).toEqual([{ x: 39, y: 0 }]);
});

test("a move to an entity ends on its nearest side, facing it, and then needs no more steps", async () => {
  const { sim, scout } = await withAda();
  await move(scout, { entity: "Ada" });

  expect((await move(scout, { entity: "Ada" })).result.position).toEqual(at(9, 5));
  expect(patches(sim)).toEqual([{ x: 9, y: 5, direction: "right" }]);
});

test("it passes over sides that hold a block or a bot", async () => {
  const { gateway, scout } = await withAda([
    [9, 5],
    [10, 4],
  ]);
  await (await gateway.agent("other")).act("rc", "join", { at: { x: 10, y: 6 } });

  expect((await move(scout, { entity: "Ada" })).result.position).toEqual(at(11, 5));
});

test("a move to an audio room ends inside it", async () => {
  const { scout } = await joinedRcWorld({ simulator: { furnished: true } });
  expect((await move(scout, { entity: "100" })).result.position).toEqual(at(25, 2));
});

test("blocked, outside and enclosed targets are unreachable, with advice and no request", async () => {
  const ring = [9, 10, 11].flatMap((x) => [4, 5, 6].map((y) => [x, y]));
  const { sim, scout } = await withAda(ring.filter(([x, y]) => x !== 10 || y !== 5));
  const targets = [
    [{ x: 9, y: 5 }, "The nearest free cell is (8, 5)"],
    [{ x: 40, y: 0 }, "x runs from 0 to 39"],
    [{ x: 0, y: -1 }, "y from 0 to 24"],
    [{ entity: "Ada" }, "Move to coordinates near (10, 5)"],
  ];

  for (const [to, advice] of targets) {
    for (const dryRun of [false, true]) {
      expect(await attempt(scout, "move", { to, dryRun })).toMatchObject({
        status: 422,
        body: { code: "unreachable", detail: expect.stringContaining(advice) },
      });
    }
  }
  expect((await attempt(scout, "move", { to: { x: 1.5, y: 1 } })).body.code).toBe("invalid_request");
  expect((await attempt(scout, "move", { to: { area: "attic" } })).body.code).toBe("not_found");
  expect(patches(sim)).toEqual([]);
});

test("a cell that only the world knows to be blocked is never asked for twice", async () => {
  const { sim, scout } = await withAda();
  sim.server.failNext(/^PATCH/, IN_A_BLOCK);
  expect((await attempt(scout, "move", { to: { x: 1, y: 1 } })).body.code).toBe("unreachable");

  sim.server.failNext(/^PATCH/, IN_A_BLOCK);
  expect((await move(scout, { entity: "Ada" })).result.position).toEqual(at(10, 4));
  expect(patches(sim).map(({ x, y }) => `${x},${y}`)).toEqual(["1,1", "9,5", "10,4"]);
});

test("a dry run gives the route and moves nothing", async () => {
  const { sim, scout } = await withAda();

  expect((await move(scout, { entity: "Ada" }, { dryRun: true })).result).toEqual({
    route: { legs: [{ kind: "walk", to: at(9, 5) }], costs: {} },
    position: at(5, 5),
  });
  expect(patches(sim)).toEqual([]);
});

test("a new move cancels one that waits its turn, and speech waits for neither", async () => {
  const { sim, scout } = await joinedRcWorld({ settings: { moveIntervalMs: 10_000 } });
  const start = (x) => scout.act("rc", "move?wait=0", { to: { x, y: 1 } });
  await move(scout, { x: 1, y: 1 });
  const waiting = await start(2);
  await scout.act("rc", "speak", { text: "on my way" });
  const { result } = await move(scout, { x: 1, y: 1 });

  expect(result.position).toEqual(at(1, 1));
  expect((await scout.get(`/v1/actions/${waiting.id}?wait=5`)).status).toBe("cancelled");
  expect(sim.messages).toHaveLength(1);
  expect(patches(sim)).toEqual([{ x: 1, y: 1 }]);
});

test("paced moves all go out, no closer together than the interval", async () => {
  const { sim, scout } = await joinedRcWorld({ settings: { moveIntervalMs: 200 } });
  const startedAt = performance.now();
  for (const x of [1, 2, 3]) await move(scout, { x, y: 1 });

  expect(performance.now() - startedAt).toBeGreaterThanOrEqual(400);
  expect(patches(sim).map(({ x }) => x)).toEqual([1, 2, 3]);
});

test("the reply stands in for an update that the cable does not bring", async () => {
  const { sim, scout } = await joinedRcWorld();
  sim.setCable("silent");
  await move(scout, { x: 8, y: 8 });

  expect((await scout.get("/v1/worlds/rc/look")).self.position).toEqual(at(8, 8));
});

const adaOf = (sim) => sim.entities().find(({ person_name }) => person_name === "Ada").id;

test("a move to someone who walks away while it is on its way ends beside them", async () => {
  const { sim, scout } = await withAda();
  const step = sim.server.holdNext(/^PATCH/);
  const moving = move(scout, { entity: "Ada" });
  await step.arrived;
  sim.move(adaOf(sim), 30, 5);
  await scout.event("types=entity.moved");
  step.release();

  expect((await moving).result.position).toEqual(at(29, 5));
  expect(sim.bots()[0].pos).toEqual({ x: 29, y: 5 });
});

test("a move that waits its turn never goes to where someone has left", async () => {
  const { sim, scout } = await joinedRcWorld({ settings: { moveIntervalMs: 1500 } });
  const ada = sim.addPerson({ name: "Ada", x: 10, y: 5 });
  await move(scout, { x: 6, y: 5 });
  const { id } = await scout.act("rc", "move?wait=0", { to: { entity: "Ada" } });
  sim.move(ada, 30, 5);

  expect((await scout.get(`/v1/actions/${id}?wait=10`)).result.position).toEqual(at(29, 5));
  expect(patches(sim).map(({ x }) => x)).toEqual([6, 29]);
});

test("following keeps the bot beside someone until it is cancelled", async () => {
  const { sim, scout } = await withAda();
  const { id } = await scout.act("rc", "move?wait=0", { to: { entity: "Ada" }, follow: true });
  await expect.poll(() => sim.bots()[0].pos).toEqual({ x: 9, y: 5 });
  sim.move(adaOf(sim), 20, 5);
  await expect.poll(() => sim.bots()[0].pos).toEqual({ x: 19, y: 5 });

  expect(await scout.post(`/v1/actions/${id}/cancel?wait=5`)).toMatchObject({
    status: "cancelled",
    result: { position: at(19, 5) },
  });
  expect(patches(sim)).toHaveLength(2);
});
