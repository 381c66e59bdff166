/** Measures the adapter behind a real gateway, and bare mineflayer doing the same, each on a fresh server. */
import { loadavg } from "node:os";
import { setTimeout as pause } from "node:timers/promises";
import { startServer } from "../dist/server/index.js";
import { startBare, startWorldgate } from "./subjects.js";

const NAMES = Array.from({ length: 10 }, (_, index) => `Walker${index}`);
const WALKS = 5;
const SETTLE_MS = 8000;
const REQUEST_GAP_MS = 10;
const STALL_SAMPLE_MS = 10_000;

const percentile = (values, share) => values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];

async function walk(subject, name, x, z) {
  if (!(await subject.move(name, { x, y: 5, z }))) throw new Error(`${name} did not reach ${x}, ${z}`);
}

async function walkSeconds(subject) {
  const times = [];
  // The first warms up, and loads the chunks.
  for (let run = 0; run <= WALKS; run++) {
    const began = performance.now();
    await walk(subject, NAMES[0], run % 2 ? 0 : 30, 0);
    if (run > 0) times.push((performance.now() - began) / 1000);
  }
  return percentile(times, 0.5);
}

async function megabytesPerAvatar(subject) {
  await pause(SETTLE_MS);
  const before = await subject.memory();
  for (const name of NAMES.slice(1)) await subject.join(name);
  await pause(SETTLE_MS);
  return ((await subject.memory()) - before) / (NAMES.length - 1) / 1e6;
}

async function eventsPerWalkerSecond(subject) {
  await Promise.all(NAMES.map((name, lane) => walk(subject, name, 0, 2 * lane)));
  const before = await subject.events();
  const began = performance.now();
  await Promise.all(
    NAMES.map(async (name, lane) => {
      for (const x of [30, 0]) await walk(subject, name, x, 2 * lane);
    }),
  );
  const seconds = (performance.now() - began) / 1000;
  return ((await subject.events()) - before) / seconds / NAMES.length;
}

/** Requests go out on a schedule, so that a stall counts once for each request that it holds up. */
async function p99Until(subject, finished) {
  const requests = [];
  const timer = setInterval(() => {
    const began = performance.now();
    requests.push(subject.otherRequest().then(() => performance.now() - began));
  }, REQUEST_GAP_MS);
  await finished;
  clearInterval(timer);
  return percentile(await Promise.all(requests), 0.99);
}

/** Each goal is in mid-air, so the search goes on until it gives up. */
async function impossibleJourneys(subject) {
  const began = performance.now();
  await Promise.all(
    NAMES.slice(0, 5).map(async (name, lane) => {
      while (performance.now() - began < STALL_SAMPLE_MS)
        await subject.move(name, { x: 12, y: 12, z: 2 * lane });
    }),
  );
}

async function measure(start) {
  const server = await startServer();
  const subject = await start(server.port);
  try {
    await subject.join(NAMES[0]);
    const seconds = await walkSeconds(subject);
    const megabytes = await megabytesPerAvatar(subject);
    const events = await eventsPerWalkerSecond(subject);
    await p99Until(subject, pause(3000));
    const calm = await p99Until(subject, pause(STALL_SAMPLE_MS));
    const busy = await p99Until(subject, impossibleJourneys(subject));
    return { seconds, megabytes, events, calm, busy, added: busy - calm };
  } finally {
    await subject.close();
    await server.close();
  }
}

const loadBefore = loadavg()[0];
const bare = await measure(startBare);
const ours = await measure(startWorldgate);

const rows = [
  ["A 30-block walk, s", "seconds", 1.1 * bare.seconds],
  ["Each further avatar, MB", "megabytes", 15],
  ["Events a second for each of ten walkers", "events", 5],
  ["Another world's p99, ms", "calm"],
  ["The same in five impossible journeys, ms", "busy"],
  ["What those add, ms", "added", 20],
];
const round = (value) => Math.round(100 * value) / 100;
const table = rows.map(([name, key, limit]) => [
  name,
  {
    Worldgate: round(ours[key]),
    "Bare mineflayer": round(bare[key]),
    ...(limit && { Limit: round(limit), Met: ours[key] <= limit }),
  },
]);
console.table(Object.fromEntries(table));
console.log(`Load average: ${round(loadBefore)} before, ${round(loadavg()[0])} after`);
if (table.some(([, { Met }]) => Met === false)) process.exitCode = 1;
