import { once } from "node:events";
import { createServer } from "node:http";
import { setTimeout as pause } from "node:timers/promises";
import { compare, figure, median, ratioRow } from "../measure.js";
import { afterTrial, startGateway, temporaryFolder } from "../processes.js";
import { openGet } from "../sockets.js";
import { crowd, moves, startWorld } from "../world.js";
import { pourer } from "./ingest.js";

const SETTLE_MS = 2000;
const BATCH = 100_000;
const MILLION = 1_000_000;
const FLAT_GROWTH = 1.1;

const underRow = (work, values, limit) => ({
  work,
  ours: figure(Math.round(median(values)), " MB"),
  target: limit && `< ${limit} MB`,
  met: median(values) < limit,
});

export async function memory(rounds) {
  const settled = async (snapshot, field) => {
    const gateway = await startGateway(snapshot && (await startWorld(snapshot)));
    await pause(SETTLE_MS);
    return gateway.memory(field);
  };
  const { idle, sandbox, large } = await compare(rounds, {
    idle: () => settled(crowd(100)),
    sandbox: () => settled(undefined),
    large: () => settled(crowd(100_000), "VmHWM"),
  });
  return [
    underRow("Memory, idle with one world", idle, 120),
    underRow("Memory, the idle sandbox with its simulators", sandbox),
    underRow("Memory, 100,000 entities, at its peak", large, 400),
  ];
}

/** Pours this many moves in, and calls back after each batch. */
export async function fill(world, gateway, count, afterBatch = () => {}) {
  const pour = await pourer(world, gateway);
  const frames = moves(0, BATCH);
  for (let sent = 0; sent < count; sent += BATCH) {
    await pour(frames);
    afterBatch();
  }
}

/** Memory around the first million events, and over the last. */
async function soakOnce() {
  const world = await startWorld();
  const gateway = await startGateway(world);
  const scout = await gateway.agent("scout");
  const dead = createServer((request) => request.socket.destroy());
  await once(dead.listen(0, "127.0.0.1"), "listening");
  afterTrial(() => dead.close());
  await scout.post("/v1/webhooks", { url: `http://127.0.0.1:${dead.address().port}`, concurrency: 32 });

  const samples = [];
  // The gateway drops a stalled reader after a while, so there is always a fresh one.
  const stall = async () => {
    const { socket, request } = await openGet(gateway.url, "/v1/events/stream", scout.key);
    socket.pause().write(request);
  };
  await stall();
  await fill(world, gateway, 5 * MILLION, () => samples.push(gateway.memory()) % 10 === 5 && stall());
  return [median(samples.slice(5, 15)), median(samples.slice(-10))];
}

export async function soak(rounds) {
  const { runs } = await compare(rounds, { runs: soakOnce });
  const [first, last] = [0, 1].map((end) => median(runs.map((run) => run[end])));
  return [
    {
      work: "Memory after 5 million events, with a dead receiver and a stalled reader",
      ours: figure(Math.round(last), " MB"),
      baseline: `After 1 million: ${figure(Math.round(first), " MB")}`,
      result: `${(last / first).toFixed(2)}×`,
      target: `flat (≤ ${FLAT_GROWTH}×)`,
      met: last / first <= FLAT_GROWTH,
    },
  ];
}

export async function start(rounds) {
  const world = await startWorld();
  const [full, empty] = [temporaryFolder(), temporaryFolder()];
  await (await startGateway(world, { folder: empty })).stop();
  const filler = await startGateway(world, { folder: full });
  await fill(world, filler, MILLION);
  await filler.stop();
  const readyMs = (folder) => async () => (await startGateway(world, { folder })).readyMs;
  const times = await compare(rounds, { full: readyMs(full), empty: readyMs(empty) });
  return [
    ratioRow("Start to ready, a million events logged", times.full, "An empty store", times.empty, {
      unit: " ms",
      atMost: 1.5,
    }),
  ];
}
