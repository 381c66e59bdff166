import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { freePort } from "../../chaos/free-port.js";
import { parseRedisUrl } from "../../src/store/redis/address.js";
import { temporaryFolder } from "../support/cli.js";
import { hears, testGateway } from "../support/gateway.js";
import { onPath } from "../support/needs.js";
import { hasRedis, startRedis, startSentinel } from "../support/redis.js";
import { ownerFirst, PATIENT, startNodes } from "./nodes.js";

const summary = (events) => events.map(({ type, data }) => data.text ?? type);

async function say({ nodes: [node], hall }, text) {
  await ownerFirst([node], "w");
  hall.say("w", text);
  return (await hears(node.admin, text)).id;
}

const whenReady = ({ admin }) =>
  expect.poll(async () => (await admin.request("GET", "/readyz")).status, PATIENT).toBe(200);

/** Whether a reader stopped before or within what was lost, it gets a gap and then everything new. */
async function expectMarked(world, [kept, lost]) {
  const [node] = world.nodes;
  await expect.poll(() => world.hall.runs.length, PATIENT).toBeGreaterThan(1);
  await whenReady(node);
  const ids = [];
  for (const text of ["new 1", "new 2", "new 3"]) ids.push(await say(world, text));
  expect(ids.every((id) => id > lost)).toBe(true);
  for (const cursor of [kept, lost])
    expect(summary(await node.admin.events("types=speech.heard", cursor))).toEqual([
      "feed.gap",
      "new 1",
      "new 2",
      "new 3",
    ]);
}

describe.runIf(hasRedis())("a Redis that comes back with older data", { timeout: 90_000 }, () => {
  const SNAPSHOTS = ["--appendonly", "no"];

  test.each([
    ["a snapshot", SNAPSHOTS, "runs on"],
    ["a snapshot", SNAPSHOTS, "restarts"],
    ["a copy of its append-only files", [], "runs on"],
    ["a copy of its append-only files", [], "restarts"],
    ["a copy of its append-only files", [], "is new"],
  ])("from %s (%j), while the node %s, reuses no id and leaves a gap", async (_from, settings, fate) => {
    const redis = await startRedis(() => settings);
    const data = temporaryFolder();
    const world = await startNodes(1, { config: { store: redis.url, data, leaseSeconds: 3 } });
    const [node] = world.nodes;
    const kept = await say(world, "kept");
    await redis.command("SAVE");
    const backup = temporaryFolder();
    redis.signal("SIGSTOP");
    cpSync(redis.dir, backup, { recursive: true });
    redis.signal("SIGCONT");
    const lost = await say(world, "lost");
    const forgotten = await node.agent("forgotten");

    if (fate !== "runs on") await node.stop();
    if (fate === "is new") rmSync(join(data, "redis-position.json"));
    await redis.kill();
    redis.wipe();
    cpSync(backup, redis.dir, { recursive: true });
    await redis.start();
    if (fate !== "runs on") await node.restart();
    await expectMarked(world, [kept, lost]);
    expect(summary((await node.admin.get("/v1/events?limit=50")).events)).toContain("kept");
    expect((await forgotten.request("GET", "/v1/me")).status).toBe(401);
  });

  test("a restart of both Redis and the node that loses nothing leaves no gap", async () => {
    const world = await startNodes(1);
    const before = await say(world, "before");
    await world.nodes[0].stop();
    await world.redis.kill();
    await world.redis.start();
    await world.nodes[0].restart();
    await say(world, "after");
    expect(summary(await world.nodes[0].admin.events("types=speech.heard", before))).toEqual(["after"]);
  });
});

test("a Sentinel URL names several sentinels, and shows no password", () => {
  const url = "rediss+sentinel://gate:p%40ss@one:1,[::1],two/my-master/3?sentinelPassword=a+b%26";
  expect(parseRedisUrl(url)).toMatchObject({
    username: "gate",
    password: "p@ss",
    db: 3,
    secure: true,
    sentinel: {
      name: "my-master",
      sentinelPassword: "a+b&",
      sentinels: [
        { host: "one", port: 1 },
        { host: "::1", port: 26379 },
        { host: "two", port: 26379 },
      ],
    },
    shown: "rediss+sentinel://one:1,[::1],two/my-master/3",
  });
  for (const bad of [
    "redis+sentinel://one",
    "redis+sentinel://:hunter2/x@one/m",
    "redis+sentinel://one/m?password=hunter2",
  ])
    expect(() => parseRedisUrl(bad)).toThrow(/^(?!.*hunter2).*master name/);
});

describe.runIf(hasRedis() && onPath("redis-sentinel"))("with Sentinel", { timeout: 90_000 }, () => {
  async function withReplica() {
    const master = await startRedis(() => ["--repl-diskless-sync-delay", "0"]);
    const replica = await startRedis(() => ["--replicaof", "127.0.0.1", master.port]);
    await expect.poll(() => replica.command("INFO", "replication")).toContain("master_link_status:up");
    const sentinel = await startSentinel(master, ["requirepass hunter2"]);
    await expect.poll(() => sentinel.output).toContain("+slave");
    // Nothing listens on the first of the two.
    const store = `redis+sentinel://127.0.0.1:${await freePort()},127.0.0.1:${sentinel.port}/gate?sentinelPassword=hunter2`;
    return { master, replica, store };
  }

  test("the nodes follow a failover to a replica that lagged, and mark what it lacks", async () => {
    const { master, replica, store } = await withReplica();
    const world = await startNodes(1, { config: { store, leaseSeconds: 6 } });
    const scout = await world.nodes[0].agent("scout");
    const kept = await say(world, "kept");
    await expect
      .poll(async () => JSON.stringify(await replica.command("XRANGE", "worldgate:log", "-", "+")))
      .toContain("kept");
    // The replica can no longer log in, so it hears nothing more from the master.
    await replica.command("CONFIG", "SET", "masterauth", "wrong");
    await master.command("CLIENT", "KILL", "TYPE", "replica");
    const lost = await say(world, "lost");
    await master.kill();
    await expectMarked(world, [kept, lost]);
    expect(await scout.get("/v1/me")).toMatchObject({ id: "scout" });
    expect(world.nodes[0].logs.join()).not.toContain("hunter2");
  });

  test("a wrong password for the sentinels ends start-up, and a replica is not taken for a store", async () => {
    const { replica, store } = await withReplica();
    await expect(testGateway([], { store: store.replace("hunter2", "wrong") })).rejects.toThrow(
      /refused the login/,
    );
    expect((await testGateway([], { store: replica.url })).logs.join()).toContain("it is a replica");
  });
});
