import { setTimeout as pause } from "node:timers/promises";
import { Client } from "undici";
import { median, percentile, ratioRow } from "../measure.js";
import { afterTrial, startGateway, startRival, trial } from "../processes.js";
import { crowd, moves, speech, startWorld } from "../world.js";
import { pourer } from "./ingest.js";

const VICES = [
  "reading the log",
  "scanning the log",
  "matching costly patterns",
  "listing entities",
  "speaking at length",
  "replaying webhooks",
  "replaying batches",
  "doing all that at once",
];
const CALLS = 500;
const PAUSE_MS = 5;
const HEAD_START_MS = 1000;

async function speakP99(client, key, calls = CALLS) {
  const headers = { authorization: `Bearer ${key}`, "content-type": "application/json" };
  const times = [];
  for (let n = 0; n < calls; n++) {
    const body = JSON.stringify({ text: `line ${n}` });
    const began = performance.now();
    const reply = await client.request({ path: "/v1/worlds/rc/speak", method: "POST", headers, body });
    const text = await reply.body.text();
    if (reply.statusCode !== 200) throw new Error(text);
    times.push(performance.now() - began);
    await pause(PAUSE_MS);
  }
  return percentile(times, 0.99);
}

/** The p99 with no hog, and then with one of each vice. */
async function round() {
  const world = await startWorld(crowd(100_000));
  const gateway = await startGateway(world, { limits: {} });
  for (let n = 0; n < 20; n++) world.send(speech(`${n} ${"word ".repeat(800)}`));
  await (await pourer(world, gateway))(moves(0, 40_000));
  const scout = await gateway.agent("scout");
  await scout.act("rc", "join");
  const client = new Client(gateway.url);
  afterTrial(() => client.destroy());

  await speakP99(client, scout.key);
  const p99s = { quiet: await speakP99(client, scout.key) };
  for (const [n, vice] of VICES.entries()) {
    const hog = await gateway.agent(`hog-${n}`);
    await hog.act("rc", "join");
    p99s[vice] = await trial(async () => {
      const { child } = await startRival("hog", { url: gateway.url, key: hog.key, vice });
      await pause(HEAD_START_MS);
      const p99 = await speakP99(client, scout.key);
      if (child.exitCode !== null) throw new Error(`The key that was ${vice} gave up`);
      return p99;
    });
    await gateway.admin.request("DELETE", `/v1/agents/hog-${n}`);
  }
  return p99s;
}

export async function fairness(rounds) {
  const runs = [];
  for (let n = 0; n < rounds; n++) runs.push(await trial(round));
  const of = (name) => runs.map((run) => run[name]);
  return VICES.toSorted((a, b) => median(of(b)) - median(of(a))).map((vice) =>
    ratioRow(`\`speak\` p99 while another key is ${vice}`, of(vice), "Quiet", of("quiet"), {
      unit: " ms",
      atMost: 5,
    }),
  );
}
