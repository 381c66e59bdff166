import { describe, expect, test } from "vitest";
import { heard, hears, testGateway } from "../support/gateway.js";
import { joinedRcWorld } from "../support/rc.js";
import { hasRedis, startRedis } from "../support/redis.js";

const LEASE_SECONDS = 3;
const statusOf = async (client, path) => (await client.request("GET", path)).status;
const readiness = ({ admin }) => expect.poll(() => statusOf(admin, "/readyz"), { timeout: 20_000 });

async function onRedis() {
  const redis = await startRedis();
  const world = await joinedRcWorld({ config: { store: redis.url, leaseSeconds: LEASE_SECONDS } });
  await world.scout.act("rc", "speak", { text: "before" });
  await hears(world.scout, "before", "own=true");
  return { redis, ...world };
}

async function expectRefused(reply) {
  const { status, body, headers } = await reply;
  expect({ status, code: body.code }, body.detail).toEqual({ status: 503, code: "store_unavailable" });
  expect(Number(headers.get("retry-after"))).toBeGreaterThan(0);
}

async function expectAway({ admin }) {
  await expectRefused(admin.request("POST", "/v1/agents", { id: "refused" }));
  expect([await statusOf(admin, "/readyz"), await statusOf(admin, "/healthz")]).toEqual([503, 200]);
}

const speak = (scout, text) => scout.request("POST", "/v1/worlds/rc/speak", { text });

/** The same key, avatar and log, and none of the speech that was refused. */
async function expectRecovered({ gateway, scout, sim, botId }) {
  await readiness(gateway).toBe(200);
  await gateway.worldIs("rc", "online");
  await scout.act("rc", "speak", { text: "after" });
  await hears(scout, "after", "own=true");
  expect(await heard(scout, "own=true")).toEqual(["before", "after"]);
  expect(sim.messages).toHaveLength(2);
  expect(sim.bots().map(({ id }) => String(id))).toEqual([botId]);
}

describe.runIf(hasRedis())("while Redis is away", { timeout: 60_000 }, () => {
  test.each([
    ["killed", (redis) => redis.kill(), (redis) => redis.start()],
    ["frozen", (redis) => redis.signal("SIGSTOP"), (redis) => redis.signal("SIGCONT")],
  ])("%s: every request is answered, none is kept, and the node recovers", async (_how, stop, resume) => {
    const world = await onRedis();
    const { redis, gateway, scout } = world;
    const waiting = scout.request("POST", "/v1/listen", { wait: 120, filter: { match: "never" } });
    await expect.poll(() => gateway.admin.get("/metrics")).toMatch(/^worldgate_open_streams 1$/m);
    await stop(redis);
    await Promise.all(Array.from({ length: 50 }, (_, n) => expectRefused(speak(scout, `early ${n}`))));
    await expectRefused(waiting);
    await expectAway(gateway);
    await Promise.all(Array.from({ length: 200 }, (_, n) => expectRefused(speak(scout, `late ${n}`))));
    await resume(redis);
    await expectRecovered(world);
    expect(await statusOf(gateway.admin, "/v1/agents/refused")).toBe(404);
  });

  test.each([
    ["down", (redis) => redis.kill(), (redis) => redis.start()],
    ["frozen", (redis) => redis.signal("SIGSTOP"), (redis) => redis.signal("SIGCONT")],
  ])("%s at start-up: the node listens, and joins later", async (_how, stop, resume) => {
    const redis = await startRedis();
    await stop(redis);
    const gateway = await testGateway([], { store: redis.url, leaseSeconds: LEASE_SECONDS });
    await expectAway(gateway);
    await resume(redis);
    await readiness(gateway).toBe(200);
    expect(await statusOf(await gateway.agent("scout"), "/v1/me")).toBe(200);
  });

  test("a Redis that comes back empty is a new gateway, where an old cursor gets a gap", async () => {
    const { redis, gateway, scout } = await onRedis();
    const { id } = await hears(scout, "before", "own=true");
    await redis.kill();
    await readiness(gateway).toBe(503);
    redis.wipe();
    await redis.start();
    await readiness(gateway).toBe(200);
    await gateway.worldIs("rc", "online");
    expect(await statusOf(scout, "/v1/me")).toBe(401);
    const [first] = await (await gateway.agent("scout")).events("", id);
    expect(first.type).toBe("feed.gap");
  });

  test("a full Redis refuses writes, while the node keeps its lease and serves reads", async () => {
    const world = await onRedis();
    const { redis, gateway, scout } = world;
    const lease = () =>
      redis.command("ZRANGE", "worldgate:leases", 0, -1, "WITHSCORES").then((r) => r.flat());
    await redis.command("CONFIG", "SET", "maxmemory", 1);
    const [token, end] = await lease();
    await expectRefused(speak(scout, "refused"));
    await expectAway(gateway);
    await expect.poll(async () => Number((await lease())[1])).toBeGreaterThan(Number(end));
    expect(await heard(scout, "own=true")).toEqual(["before"]);

    await redis.command("CONFIG", "SET", "maxmemory", 0);
    await expectRecovered(world);
    expect((await lease())[0]).toBe(token);
  });
});
