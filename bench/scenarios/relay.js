import { once } from "node:events";
import { createServer } from "node:http";
import { setTimeout as pause } from "node:timers/promises";
import { compare, percentile, perSecond, ratioRow, Tally } from "../measure.js";
import { afterTrial, startGateway, startRedis, startRival } from "../processes.js";
import { moveNumbersIn, moves, startWorld } from "../world.js";

const WARM_UP = 10_000;
const FRAMES = 30_000;
const PACED_FRAMES = 5000;

async function gateway(world, receiver, config, batch) {
  const scout = await (await startGateway(world, config)).agent("scout");
  await scout.post("/v1/webhooks", {
    url: receiver,
    concurrency: 32,
    filter: { types: ["entity.moved"] },
    batch,
  });
}

const RELAYS = {
  sqlite: (world, receiver) => gateway(world, receiver, {}),
  batched: (world, receiver) => gateway(world, receiver, {}, { max: 100 }),
  redis: async (world, receiver) =>
    gateway(world, receiver, { store: `redis://127.0.0.1:${await startRedis("always")}` }),
  bare: (world, receiver) => startRival("bare-relay", { world: world.url, receiver }),
  // It syncs once a second, which is quicker and less safe than what the gateway does.
  bullmq: async (world, receiver) =>
    startRival("bullmq-relay", { world: world.url, receiver, redisPort: await startRedis("everysec") }),
};

/** A world, a warmed-up relay, and a receiver that notes when each move arrives. */
async function connect(relayName) {
  const world = await startWorld();
  const arrivals = new Tally();
  const arrivedAt = [];
  const server = createServer((request, response) => {
    let body = "";
    request.on("data", (chunk) => {
      body += chunk;
    });
    request.on("end", () => {
      const got = moveNumbersIn(body);
      for (const move of got) {
        if (!request.headers["webhook-signature"] || arrivedAt[move]) throw new Error("Unsigned or repeated");
        arrivedAt[move] = performance.now();
      }
      response.writeHead(204).end();
      arrivals.add(got.length);
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterTrial(() => server.close().closeAllConnections());
  await RELAYS[relayName](world, `http://127.0.0.1:${server.address().port}`);
  world.send(moves(0, WARM_UP));
  await arrivals.reach(WARM_UP);
  return { world, arrivals, arrivedAt };
}

const each = (names, measure) => Object.fromEntries(names.map((name) => [name, () => measure(name)]));

export async function relay(rounds) {
  const frames = moves(WARM_UP, FRAMES);
  const rate = async (name) => {
    const { world, arrivals } = await connect(name);
    return perSecond(FRAMES, () => Promise.all([world.send(frames), arrivals.reach(WARM_UP + FRAMES)]));
  };
  const { sqlite, batched, redis, bare, bullmq } = await compare(rounds, each(Object.keys(RELAYS), rate));
  return [
    ratioRow("Frame to signed webhook, singly", sqlite, "Bare relay", bare, { atLeast: 0.8 }),
    ratioRow("The same with `batch: {max: 100}`", batched, "Bare relay", bare, { atLeast: 3 }),
    ratioRow("Frame to signed webhook, singly", sqlite, "BullMQ", bullmq, { atLeast: 1.6 }),
    ratioRow("The same on Redis", redis, "BullMQ", bullmq, { atLeast: 1 }),
  ];
}

export async function latency(rounds) {
  const frames = Array.from({ length: PACED_FRAMES }, (_, n) => moves(WARM_UP + n, 1));
  const delays = async (name) => {
    const { world, arrivals, arrivedAt } = await connect(name);
    const sentAt = [];
    const began = performance.now();
    for (const [n, frame] of frames.entries()) {
      if (performance.now() < began + n) await pause(1);
      sentAt.push(performance.now());
      world.send(frame);
    }
    await arrivals.reach(WARM_UP + PACED_FRAMES);
    return sentAt.map((at, n) => arrivedAt[WARM_UP + n] - at);
  };
  const { sqlite, bullmq } = await compare(rounds, each(["sqlite", "bullmq"], delays));
  return [50, 99].map((p) => {
    const at = (runs) => runs.map((run) => percentile(run, p / 100));
    return ratioRow(`Latency at 1,000 frames/s, p${p}`, at(sqlite), "BullMQ", at(bullmq), {
      unit: " ms",
      atMost: 1,
    });
  });
}
