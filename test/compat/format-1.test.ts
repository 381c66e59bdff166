import { statSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import { describe, expect, test } from "vitest";
import { createLog } from "../../src/common/log.js";
import { EventLog } from "../../src/events/event-log.js";
import { copyIntoRedis } from "../../src/store/redis/copy.js";
import { openRedisStore } from "../../src/store/redis/index.js";
import { openSqliteStore } from "../../src/store/sqlite/index.js";
import { MIGRATIONS } from "../../src/store/sqlite/migrations.js";
import { openSqliteSnapshot } from "../../src/store/sqlite/snapshot.js";
import { temporaryFolder } from "../support/cli.js";
import { closing } from "../support/gateway.js";
import { hasRedis, startRedis } from "../support/redis.js";
import { dropFirst, readAll, speech } from "../support/store-suite.js";

const EPOCH = "0123456789ab";
const TYPES = ["entity.moved", "entity.moved", "speech.heard", "native", "entity.changed", "entity.left"];
/** A log whose start was trimmed, and which a restored backup left a hole in. */
const HOLE = { after: 1100, upTo: 5_000_000_000_000 };
const EVENTS = Array.from({ length: 2000 }, (_, n) => {
  const type = TYPES[n % TYPES.length];
  return {
    seq: n < 1000 ? 101 + n : HOLE.upTo + n - 999,
    timeMs: 1_700_000_000_000 + n,
    type,
    world: n % 4 ? "hall" : "yard",
    agent: n % 5 ? undefined : "scout",
    parties: type === "speech.heard" ? '{"to":["scout"]}' : undefined,
    body: JSON.stringify({ type, data: { text: `é\n${n}`.padEnd(1000) } }),
  };
});
const HEAD = EVENTS.at(-1).seq;
const BYTES = EVENTS.reduce((sum, { body }) => sum + Buffer.byteLength(body), 0);

function sqliteFile() {
  const file = join(temporaryFolder(), "worldgate.db");
  const db = new Database(file);
  db.exec(`${MIGRATIONS[0]} PRAGMA user_version = 1; BEGIN`);
  db.prepare("UPDATE log SET epoch = ?, head = ?, bytes = ?").run(EPOCH, HEAD, BYTES);
  const insert = db.prepare("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?)");
  for (const event of EVENTS) insert.run(...Object.values(event));
  db.exec("COMMIT").close();
  return file;
}

async function redisServer() {
  const redis = await startRedis();
  await redis.command("HSET", "worldgate:meta", "format", 1, "epoch", EPOCH, "head", HEAD, "bytes", BYTES);
  await redis.commands(
    EVENTS.map(({ seq, timeMs, type, world, agent, parties, body }) => {
      const header = JSON.stringify([timeMs, type, world, agent, parties]);
      return ["XADD", "worldgate:log", `${seq}-0`, "h", header, "b", body];
    }),
  );
  return redis;
}

const open = async ({ url }) => closing(await openRedisStore(url, { leaseMs: 20_000 }));

async function expectUpgraded(store) {
  expect(await readAll(store)).toEqual(EVENTS);
  const lasting = EVENTS.filter(({ type }) => type === "speech.heard" || type === "entity.left");
  expect(await readAll(store, 0, "lasting")).toEqual(lasting);

  const log = await EventLog.open(store, createLog("silent"));
  const firstAfter = async (seq) => {
    const cursor = await log.seqOf(`evt_${EPOCH}_${seq.toString(36).padStart(8, "0")}`);
    return (await log.read(cursor, 1, {})).entries.map((entry) => [entry.type, entry.seq])[0];
  };
  // Old cursors work, also from the middle of a run.
  for (const index of [1000, 1003, 1500]) {
    expect(await firstAfter(EVENTS[index].seq)).toEqual([EVENTS[index + 1].type, EVENTS[index + 1].seq]);
  }
  expect(await firstAfter(HOLE.after)).toEqual(["feed.gap", HOLE.upTo]);

  expect(await store.commit([speech()], [])).toBe(HEAD + 1);
  for (const lane of ["passing", "lasting"]) {
    while ((await store.listRows(lane, { after: 0, limit: 1 })).length > 0) await dropFirst(store, lane, 500);
  }
  expect(await store.bounds()).toEqual({ oldest: HEAD + 2, head: HEAD + 1, bytes: 0, passingBytes: 0 });
}

test("a format 1 file keeps every event at its position, and can shrink afterwards", async () => {
  const file = sqliteFile();
  const store = closing(openSqliteStore(file));
  expect(statSync(file).size).toBeGreaterThan(BYTES);
  await expectUpgraded(store);
  while (await store.reclaim());
  expect(statSync(file).size).toBeLessThan(BYTES / 4);
});

describe.runIf(hasRedis())("on Redis", () => {
  test("format 1 keeps every event at its position, when several nodes upgrade it at once", async () => {
    const redis = await redisServer();
    const [store] = await Promise.all([open(redis), open(redis), open(redis)]);
    await expectUpgraded(store);
  });

  test("an upgrade whose node died after beginning it is finished by the next start", async () => {
    const redis = await redisServer();
    await redis.command("HSET", "worldgate:meta", "format", 2, "upgradedTo", 0);
    await expectUpgraded(await open(redis));
  });

  test("nothing changes while a node of the earlier release holds a lease", async () => {
    const redis = await redisServer();
    await redis.command("ZADD", "worldgate:leases", Date.now() + 600_000, 1);
    await expect(open(redis)).rejects.toThrow(/1 node\(s\) of an earlier release/);
    expect(await redis.command("HGET", "worldgate:meta", "format")).toBe("1");
    expect(await redis.command("XLEN", "worldgate:log")).toBe(EVENTS.length);
  });

  test("a format 1 file is copied into format 2", async () => {
    const redis = await startRedis();
    await copyIntoRedis(closing(openSqliteSnapshot(sqliteFile())), redis.url, () => {});
    await expectUpgraded(await open(redis));
  });
});
