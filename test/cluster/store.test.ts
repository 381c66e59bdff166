import { describe, expect, it } from "vitest";
import { SetupError } from "../../src/common/setup-error.js";
import { openRedisStore } from "../../src/store/redis/index.js";
import { FORMAT, KEYS } from "../../src/store/redis/keys.js";
import { closing } from "../support/gateway.js";
import { hasRedis, startRedis } from "../support/redis.js";
import { dropFirst, newEvent, put, storeSuite } from "../support/store-suite.js";

// So long that no renewal comes by during a test.
const open = async ({ url }, options = {}) =>
  closing(await openRedisStore(url, { leaseMs: 600_000, ...options }));

describe.runIf(hasRedis())("the Redis store", () => {
  storeSuite(async () => {
    const { url } = await startRedis();
    return () => openRedisStore(url, { leaseMs: 20_000 });
  });

  it.each([
    ["commit", (store) => store.commit([newEvent()], [put("kept", "late"), put("added")])],
    ["putIfAbsent", (store) => store.putIfAbsent("c", "added", "late")],
    ["trim", (store) => store.dropRows("passing", [{ seq: 1, bytes: 2 }], {})],
    ["claim", (store) => store.peers.claim(["world:free"])],
    ["release", (store) => store.peers.release(["world:w"])],
  ])("lands nothing of a %s under a lapsed token", async (_what, act) => {
    const redis = await startRedis();
    const [late, heir] = [await open(redis), await open(redis)];
    await late.commit([newEvent()], [put("kept", "old")]);
    await late.peers.claim(["world:w"]);
    expect(await heir.peers.claim(["world:w"])).toEqual([]);

    // The lease runs out by Redis's clock, while its holder still trusts it.
    await redis.command("ZADD", KEYS.leases, 1, late.peers.id);
    expect(await heir.peers.claim(["world:w"])).toEqual(["world:w"]);
    await expect(act(late)).rejects.toThrow(/lease has lapsed/);

    expect(late.peers.lost.aborted).toBe(true);
    expect(await heir.bounds()).toEqual({ oldest: 1, head: 1, bytes: 2, passingBytes: 2 });
    expect(await heir.list("c", { limit: 10 })).toEqual([{ key: "kept", value: "old" }]);
    expect(await redis.command("HKEYS", KEYS.owners)).toEqual(["world:w"]);
    expect((await heir.peers.roster()).owners).toEqual({ "world:w": heir.peers.id });
  });

  it("ends a node's last membership when it joins again", async () => {
    const redis = await startRedis();
    const before = await open(redis);
    const after = await open(redis, { succeeds: before.peers.id });
    expect((await after.peers.roster()).live).toEqual([after.peers.id]);
  });

  it("does not end another node's membership for one that an emptied Redis has forgotten", async () => {
    const redis = await startRedis();
    const forgotten = await open(redis);
    await redis.command("FLUSHALL");
    const other = await open(redis);
    await expect(forgotten.commit([newEvent()], [])).rejects.toThrow(/lease has lapsed/);
    const returned = await open(redis, { succeeds: forgotten.peers.id });
    expect((await returned.peers.roster()).live).toEqual([other.peers.id, returned.peers.id]);
  });

  it("refuses a newer format, and changes nothing", async () => {
    const redis = await startRedis();
    await (await open(redis)).close();
    await redis.command("HSET", KEYS.meta, "format", FORMAT + 1);
    const before = await redis.command("HGETALL", KEYS.meta);
    const refusal = await open(redis).catch((error) => error);
    expect(refusal).toBeInstanceOf(SetupError);
    expect(refusal.message).toContain(`has format ${FORMAT + 1}`);
    expect(await redis.command("HGETALL", KEYS.meta)).toEqual(before);
  });

  it("refuses whole commits when Redis is full, but still lets nodes join, trim and leave", async () => {
    const redis = await startRedis();
    const first = await open(redis);
    await first.commit([newEvent()], [put("kept", "old")]);
    await redis.command("CONFIG", "SET", "maxmemory", 1);
    const removal = { ...put("kept"), value: undefined };
    await expect(first.commit([newEvent()], [removal, put("added")])).rejects.toThrow(/OOM/);

    const second = await open(redis);
    expect(await second.putIfAbsent("c", "kept", "new")).toBe("old");
    expect(await second.peers.claim(["chores:all"])).toEqual(["chores:all"]);
    await dropFirst(second, "passing", 1);
    expect(await second.bounds()).toEqual({ oldest: 2, head: 1, bytes: 0, passingBytes: 0 });
    await first.peers.resign();
    await first.close();
    expect((await second.peers.roster()).live).toEqual([second.peers.id]);
  });
});
