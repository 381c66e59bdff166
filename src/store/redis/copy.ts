import { randomUUID } from "node:crypto";
import type { Redis } from "ioredis";
import { SetupError } from "../../common/setup-error.js";
import { toRows } from "../rows.js";
import type { Snapshot } from "../store.js";
import { describeRedis } from "./address.js";
import { connectRedis, explain, inspectServer, recordArguments, runScript } from "./connection.js";
import { rowArguments } from "./entries.js";
import { FORMAT, KEYS } from "./keys.js";

const TIMEOUT_MS = 30_000;
const BATCH_ITEMS = 1000;
const BATCH_CHARS = 1_000_000;

function* batchesOf<T>(items: Iterable<T>, textOf: (item: T) => string): Generator<T[]> {
  let batch: T[] = [];
  let chars = 0;
  for (const item of items) {
    chars += textOf(item).length;
    if (batch.push(item) < BATCH_ITEMS && chars < BATCH_CHARS) continue;
    yield batch;
    [batch, chars] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}

/** Marks the Redis as being copied into, and clears what an unfinished copy or an unused gateway left. */
async function begin(redis: Redis, url: string, copy: string): Promise<void> {
  const keys: string[] = [];
  for await (const found of redis.scanStream({ match: KEYS.everything, count: 1000 })) keys.push(...found);
  // Every start writes to the `meta` collection, so that alone is no sign of use.
  const hasRecords = keys.some((key) => key.startsWith(KEYS.records) && key !== `${KEYS.records}meta`);
  if (!(await runScript<number>(redis, "beginCopy", [copy, String(hasRecords)]))) {
    throw new SetupError(
      `${describeRedis(url)} holds a gateway already. Name an empty database, by a number at the end of the URL. ` +
        "Nothing was changed.",
    );
  }
  // At once, so that the memory is free for the copy.
  for (const key of keys) if (key !== KEYS.meta) await redis.del(key);
}

async function verify(
  redis: Redis,
  { eventCount, recordCounts }: Snapshot,
  sent: { events: number; rows: number },
): Promise<void> {
  const compare = (what: string, found: number, expected: number): void => {
    if (found !== expected) throw new Error(`it kept ${found} of ${expected} ${what}`);
  };
  compare("events", sent.events, eventCount);
  compare("rows of events", (await redis.xlen(KEYS.log)) + (await redis.xlen(KEYS.runs)), sent.rows);
  for (const [name, count] of recordCounts) {
    compare(`records in ${name}`, await redis.hlen(KEYS.records + name), count);
    compare(`keys in ${name}`, await redis.zcard(KEYS.order + name), count);
  }
}

/** Makes an unused Redis the same store as `source`. Nodes refuse it until the copy is whole. */
export async function copyIntoRedis(
  source: Snapshot,
  url: string,
  warn: (warning: string) => void,
): Promise<void> {
  const redis = await connectRedis(url, TIMEOUT_MS);
  const copy = randomUUID();
  try {
    for (const warning of (await inspectServer(redis)).warnings) warn(warning);
    await begin(redis, url, copy);
    const sent = { events: 0, rows: 0 };
    for (const events of batchesOf(source.events(), ({ body }) => body)) {
      const rows = rowArguments(toRows(events, ({ seq }) => seq));
      await runScript(redis, "copyEvents", [copy, ...rows.flat()]);
      sent.events += events.length;
      sent.rows += rows.length;
    }
    for (const records of batchesOf(source.records(), ({ value }) => value)) {
      const { args, collections } = recordArguments(records);
      await runScript(redis, "copyRecords", [copy, ...args], collections);
    }
    await verify(redis, source, sent);
    await runScript(redis, "endCopy", [
      copy,
      source.epoch,
      FORMAT,
      source.head,
      JSON.stringify(source.losses),
    ]);
  } catch (error) {
    throw explain(error, url);
  } finally {
    redis.disconnect();
  }
}
