import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { copyIntoRedis } from "../../src/store/redis/copy.js";
import { openRedisStore } from "../../src/store/redis/index.js";
import { backUpSqliteStore } from "../../src/store/sqlite/backup.js";
import { openSqliteStore } from "../../src/store/sqlite/index.js";
import { openSqliteSnapshot } from "../../src/store/sqlite/snapshot.js";
import { temporaryFolder, worldgate } from "../support/cli.js";
import { closing, hears } from "../support/gateway.js";
import { command } from "../support/in-process.js";
import { joinedRcWorld, rcSettings } from "../support/rc.js";
import { startReceiver } from "../support/receiver.js";
import { hasRedis, startRedis } from "../support/redis.js";
import { dropFirst, newEvent, put, readAll, speech } from "../support/store-suite.js";

const migrate = (data, { url }) => command(data, ["migrate", "--data", data, "--to", url]);
const open = async ({ url }) => closing(await openRedisStore(url, { leaseMs: 20_000 }));
const fileIn = (data) => join(data, "worldgate.db");

/** A data folder whose store takes several batches to copy. */
async function filledFolder() {
  const data = temporaryFolder();
  const store = openSqliteStore(fileIn(data));
  const numbers = Array.from({ length: 2500 }, (_, n) => n);
  await store.commit(
    numbers.map((n) =>
      (n % 3 ? newEvent : speech)(`"${n}é${"x".repeat(1000)}"`, { agent: n % 2 ? "scout" : undefined }),
    ),
    numbers.map((n) => put(`k${n}`, `"${n}é"`, n % 2 ? "odd" : "even")),
  );
  await store.close();
  return data;
}

async function restored(data) {
  const folder = temporaryFolder();
  await backUpSqliteStore(fileIn(data), fileIn(folder));
  return folder;
}

const contents = async (store) => ({
  epoch: store.epoch,
  // A copy may cut its runs elsewhere, which changes their size by a few line breaks.
  bounds: await store.bounds().then(({ oldest, head, bytes }) => [oldest, head, Math.round(bytes / 10_000)]),
  events: await readAll(store),
  losses: (await store.readLog(0, 1, "lasting")).losses,
  records: await Promise.all(["odd", "even", "meta"].map((name) => store.list(name, { limit: 5000 }))),
});

async function expectSameStore(redis, data) {
  expect(await contents(await open(redis))).toEqual(await contents(closing(openSqliteStore(fileIn(data)))));
}

test("backup sends a gateway on Redis to Redis's own persistence", async () => {
  const data = await filledFolder();
  writeFileSync(join(data, "worldgate.yaml"), "store: redis://:hunter2@127.0.0.1:1");
  const { code, stderr } = await command(data, ["backup", "copy.db", "--data", data]);
  expect(code).toBe(1);
  expect(stderr).toContain("Use Redis's own persistence");
  expect(stderr).not.toContain("hunter2");
});

test("migrate says what it lacks", async () => {
  const folder = temporaryFolder();
  expect((await command(folder, ["migrate"])).stderr).toMatch(/^Name the Redis .* --to\.\n$/);
  expect((await migrate(folder, { url: "redis://127.0.0.1:1" })).stderr).toMatch(/^There is no .*\.db\./);
});

describe.runIf(hasRedis())("worldgate migrate", () => {
  test("keeps keys, avatars, cursors, idempotency keys and undelivered events", async () => {
    const [redis, receiver] = [await startRedis(), await startReceiver()];
    const config = { webhooks: { allow: ["127.0.0.1"], retrySeconds: Array(20).fill(1) } };
    const { sim, gateway, scout, botId } = await joinedRcWorld({ config });
    const filter = { types: ["speech.heard"], own: true };
    const listen = async () => (await scout.post("/v1/listen", { wait: 10, filter })).events;
    const say = async (text) =>
      (await scout.request("POST", "/v1/worlds/rc/speak", { text }, { "idempotency-key": text })).body;
    receiver.answer = () => 500;
    const { secret } = await scout.post("/v1/webhooks", { url: receiver.url, filter });
    await scout.post("/v1/listen", { wait: 0, filter });
    await say("one");
    const [one] = await listen();
    const action = await say("two");
    const two = await hears(scout, "two", "own=true");
    const log = await scout.events();

    const data = gateway.dataDir;
    writeFileSync(join(data, "worldgate.json"), JSON.stringify({ store: redis.url, data: "." }));
    const early = await command(data, ["migrate"]);
    expect(early).toMatchObject({ code: 1, stderr: expect.stringContaining("Another Worldgate is using") });
    expect(await redis.command("DBSIZE")).toBe(0);
    await gateway.stop();
    const file = readFileSync(fileIn(data));
    const { code, stdout, stderr } = await worldgate(data, ["migrate"]);
    expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
    expect(stdout).toMatch(/WORLDGATE_SECRET: the line in .*secret\.key/);

    receiver.answer = () => 200;
    await gateway.restart({ ...config, store: redis.url, worlds: { rc: rcSettings(sim) } });
    await gateway.worldIs("rc", "online");
    expect((await scout.events()).slice(0, log.length)).toEqual(log);
    expect(await scout.events("types=speech.heard&own=true", one.id)).toEqual([two]);
    expect(await listen()).toEqual([two]);
    expect((await say("two")).id).toBe(action.id);
    await expect.poll(() => receiver.verified(secret)).toEqual(expect.arrayContaining([one, two]));
    expect(await say("three")).toMatchObject({ status: "done" });
    expect(sim.messages).toHaveLength(3);
    expect(sim.bots().map(({ id }) => String(id))).toEqual([botId]);
    expect(readFileSync(fileIn(data)).equals(file)).toBe(true);
  });

  test("keeps every position of a log that was trimmed and has a restored backup's hole", async () => {
    const [redis, data] = [await startRedis(), await restored(await filledFolder())];
    const store = openSqliteStore(fileIn(data));
    await dropFirst(store, "lasting", 10, {
      ...(await store.readLog(0, 1, "all")).losses,
      "speech.heard w": 28,
    });
    const head = await store.commit([newEvent(), newEvent()], []);
    await store.close();
    expect((await migrate(data, redis)).stdout).toContain("Copied 2492 event(s) and 2500 record(s)");
    await expectSameStore(redis, data);
    const copy = await open(redis);
    expect(await copy.commit([newEvent()], [])).toBe(head + 1);
    expect(await readAll(copy, head)).toMatchObject([{ seq: head + 1 }]);
  });

  test("moves the head of a backup that was never opened, in the copy only", async () => {
    const [redis, data] = [await startRedis(), await restored(await filledFolder())];
    const [file, before] = [readFileSync(fileIn(data)), Date.now()];
    expect(await migrate(data, redis)).toMatchObject({ code: 0, stderr: "" });
    const copy = await open(redis);
    expect((await copy.bounds()).head).toBeGreaterThan(before * 1000);
    expect(await copy.get("meta", "backup")).toBeUndefined();
    expect(readFileSync(fileIn(data)).equals(file)).toBe(true);
  });

  test.each([
    ["a running node", async (_store) => {}],
    ["events", (store) => store.commit([newEvent()], []).then(store.close)],
    ["records", (store) => store.commit([], [put("k", "1", "odd")]).then(store.close)],
  ])("refuses a Redis with %s", async (_what, use) => {
    const redis = await startRedis();
    const used = await open(redis);
    await use(used);
    const { code, stderr } = await migrate(await filledFolder(), redis);
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining("holds a gateway already") });
    expect((await open(redis)).epoch).toBe(used.epoch);
  });

  test("replaces a gateway that was only started, and leaves other programs' keys", async () => {
    const [redis, data] = [await startRedis(), await filledFolder()];
    const unused = await open(redis);
    await unused.putIfAbsent("meta", "secret-check", '"another"');
    await unused.close();
    await redis.command("SET", "other", "kept");
    expect(await migrate(data, redis)).toMatchObject({ code: 0, stderr: "" });
    await expectSameStore(redis, data);
    expect(await redis.command("GET", "other")).toBe("kept");
  });

  test("a copy that is cut short is refused by nodes, and a second run starts over", async () => {
    const [redis, data] = [await startRedis(() => ["--maxmemory", "3mb"]), await filledFolder()];
    const { code, stderr } = await migrate(data, redis);
    expect({ code, stderr }).toEqual({
      code: 1,
      stderr: expect.stringMatching(/^The copy .*OOM.*again\.\n$/),
    });
    await expect(open(redis)).rejects.toThrow(/unfinished copy/);
    await redis.command("CONFIG", "SET", "maxmemory", 0);
    await redis.command("XADD", "worldgate:log", "9999-0", "h", "left", "b", "over");
    expect((await migrate(data, redis)).code).toBe(0);
    await expectSameStore(redis, data);
  });

  test("a copy whose counts differ stays unfinished", async () => {
    const redis = await startRedis();
    const whole = closing(openSqliteSnapshot(fileIn(await filledFolder())));
    for (const part of ["events", "records"]) {
      const short = { ...whole, [part]: () => [...whole[part]()].slice(1) };
      await expect(copyIntoRedis(short, redis.url, () => {})).rejects.toThrow(new RegExp(`kept .* ${part}`));
      await expect(open(redis)).rejects.toThrow(/unfinished copy/);
    }
  });
});
