import { expect, test } from "vitest";
import { accountOf, at, FAST, MOVE, NO_POLLS, refusal, setUp } from "./support.js";

const REST = /action\/rest$/;
/** An hour of the limits lasts three minutes, which is more than a request will wait. */
const SCALE = 20;
const slowLimits = ({ simulator = {}, ...more }) =>
  setUp({
    simulator: { limitSpeed: SCALE, ...simulator },
    settings: { ...NO_POLLS, rateScale: SCALE },
    ...more,
  });

async function joinSibling({ gateway, realm }) {
  const other = await gateway.agent("other");
  await other.act("second", "join", { account: accountOf(realm.addHero("Other")) });
  return async (name) => (await other.request("POST", `/v1/worlds/second/commands/${name}`, {})).body;
}

test("what another program has spent is not asked for, and the wait is the server's", async () => {
  const { attempt, run, sent } = await slowLimits({
    simulator: { skewMs: 3_600_000 },
    prepare({ limits }) {
      limits.allowed.action.hour = 9;
      for (let count = 0; count < 8; count++) limits.spend("action");
    },
  });
  await run("rest");
  const { code, retryAfter } = await attempt("commands/rest");
  expect([code, sent(REST).length]).toEqual(["rate_limited", 1]);
  expect(retryAfter).toBeGreaterThan(120);
  expect(retryAfter).toBeLessThanOrEqual(181);
});

test("two worlds on one address share a budget, even one that shrinks while they run", async () => {
  const world = await slowLimits({ siblings: ["second"] });
  const runThere = await joinSibling(world);
  world.sim.limits.allowed.action.hour = 2;
  await world.run("rest");
  expect((await runThere("rest")).status).toBe("done");
  expect((await world.attempt("commands/rest")).code).toBe("rate_limited");
  expect((await runThere("rest")).code).toBe("rate_limited");
  expect(world.sent(REST)).toHaveLength(2);
});

test("a Retry-After holds back the other worlds on that address, and no others", async () => {
  const [world, elsewhere] = [await setUp({ siblings: ["second"] }), await setUp()];
  const runThere = await joinSibling(world);
  world.server.failNext(REST, { ...refusal(429), headers: { "retry-after": "600" } });
  await world.attempt("commands/rest");
  expect((await runThere("rest")).code).toBe("rate_limited");
  expect(await elsewhere.run("rest")).toMatchObject({ hp_restored: 0 });
});

test("reads that the server charges to the account keep to that budget, and hold back no others", async () => {
  const statuses = new Set();
  const { attempt, run } = await slowLimits({
    simulator: { ownReadsAreAccount: true, onReply: ({ status }) => statuses.add(status) },
    prepare: ({ limits }) => (limits.allowed.account.hour = 4),
  });
  await run("bank");
  await run("bank");
  expect((await attempt("commands/bank")).code).toBe("rate_limited");
  expect((await run("item", { code: "apple" })).code).toBe("apple");
  expect([...statuses]).toEqual([200]);
});

test("polling keeps to half of a smaller budget, across worlds", async () => {
  const { sent } = await setUp({
    siblings: ["second"],
    settings: { pollMs: 10 },
    prepare: ({ limits }) => (limits.allowed.data.hour = 100),
  });
  const polled = () => sent(/^GET \/(events|characters)\/active/).length;
  const [before, startedAt] = [polled(), performance.now()];
  await expect.poll(polled, { timeout: 10_000 }).toBeGreaterThan(before + 60);
  const hours = ((performance.now() - startedAt) * FAST) / 3_600_000;
  expect((polled() - before - 4) / hours).toBeLessThanOrEqual(50);
});

test("a server that does not report its budgets can still be joined", async () => {
  const { run, sent } = await setUp({ prepare: ({ server }) => server.failNext("/my/rates", refusal(404)) });
  expect(await run("rest")).toMatchObject({ hp_restored: 0 });
  expect(sent(/my\/rates/)).not.toEqual([]);
});

async function withKey(verb, body, pattern, statuses) {
  const { server, scout, sent } = await setUp({ settings: NO_POLLS });
  for (const status of statuses) server.failNext(pattern, refusal(status, "Wait 0.05 seconds."));
  const headers = { "content-type": "application/json", "idempotency-key": "once" };
  const send = async () => (await scout.request("POST", `/v1/worlds/mmo/${verb}`, body, headers)).body;
  expect((await send()).code).toBe("rate_limited");
  return { again: await send(), sent };
}

test.each([
  ["commands/rest", {}, REST],
  ["plan", { steps: [{ command: "rest" }] }, REST],
  ["move", { to: at(1, 0) }, MOVE],
])("%s that only waited out a cooldown before a 429 frees its key", async (verb, body, pattern) => {
  const { again } = await withKey(verb, body, pattern, [499, 429, 429, 429]);
  expect(again.status).toBe("done");
  expect(JSON.stringify(again)).not.toContain('"accepted":false');
});

test("a journey that has walked a leg before a 429 keeps its key", async () => {
  const { again, sent } = await withKey(
    "move",
    { to: { area: "underground" } },
    /transition/,
    [499, 429, 429, 429],
  );
  expect([again.code, sent(/transition/).length]).toEqual(["rate_limited", 4]);
});
