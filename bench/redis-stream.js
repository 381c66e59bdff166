// Measures what one Redis stream takes, and its bytes per event, on a redis-server of its own.
// Build first: npm run build && node bench/redis-stream.js
import { cpus } from "node:os";
import { Redis } from "ioredis";
import { openRedisStore } from "../dist/src/store/redis/index.js";
import { startRedis, trial } from "./processes.js";

const NODES = 3;
const RUN_MS = 3000;
const MAX_EVENTS = 300_000;
const BODY_BYTES = 400;

const event = { timeMs: Date.now(), world: "lobby", body: JSON.stringify("x".repeat(BODY_BYTES - 2)) };
const LOADS = [
  ["speech.heard", 1],
  ["speech.heard", 100],
  ["entity.moved", 100],
];

async function usedMemory(url) {
  const client = new Redis(url);
  const info = await client.info("memory").finally(() => client.disconnect());
  const field = (name) => Number(new RegExp(`^${name}:(\\d+)`, "m").exec(info)[1]);
  return field("used_memory") - field("mem_not_counted_for_evict");
}

/** Each node has one commit under way at a time, as a gateway does. */
async function measure(url, type, batch) {
  const stores = await Promise.all(
    Array.from({ length: NODES }, () => openRedisStore(url, { leaseMs: 30_000 })),
  );
  const memoryBefore = await usedMemory(url);
  const events = Array(batch).fill({ ...event, type });
  const times = [];
  const start = performance.now();
  await Promise.all(
    stores.map(async (store) => {
      while (performance.now() - start < RUN_MS && times.length * batch < MAX_EVENTS) {
        const sent = performance.now();
        await store.commit(events, []);
        times.push(performance.now() - sent);
      }
    }),
  );
  const seconds = (performance.now() - start) / 1000;
  const { head } = await stores[0].bounds();
  if (head !== times.length * batch) throw new Error(`Redis holds ${head} of ${times.length * batch} events`);
  const bytes = (await usedMemory(url)) - memoryBefore;
  await Promise.all(stores.map((store) => store.close()));
  times.sort((a, b) => a - b);
  const percentile = (share) => Number(times[Math.floor(times.length * share)].toFixed(1));
  return {
    "events/s": Math.round(head / seconds),
    "commit p50 ms": percentile(0.5),
    "commit p99 ms": percentile(0.99),
    "bytes/event": Math.round(bytes / head),
  };
}

const rows = [];
for (const appendfsync of ["always", "everysec"]) {
  for (const [type, batch] of LOADS) {
    const figures = await trial(async () =>
      measure(`redis://127.0.0.1:${await startRedis(appendfsync)}`, type, batch),
    );
    rows.push({ appendfsync, type, batch, ...figures });
  }
}
console.log(`${NODES} writers, ${BODY_BYTES}-byte events, ${cpus().length} cores of ${cpus()[0].model}`);
console.table(rows);
