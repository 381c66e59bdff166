import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { until } from "../../dist/src/testing/until.js";
import { compare, figure, median, ratioRow } from "../measure.js";
import { afterTrial, startGateway, temporaryFolder } from "../processes.js";
import { speech, startWorld } from "../world.js";
import { fill } from "./memory.js";

const MILLION = 1_000_000;
const READS = 300;
const LINES = 301;
const RETENTION_MB = 2;
/** At about 300 bytes each, well over ten times the retention. */
const MOVES_OVER_RETENTION = 100_000;

export async function behind(rounds) {
  const world = await startWorld();
  const folderWith = async (moveCount) => {
    const folder = temporaryFolder();
    const gateway = await startGateway(world, { folder });
    await fill(world, gateway, moveCount);
    world.send(speech("needle"));
    await gateway.admin.event("types=speech.heard", ({ data }) => data.text === "needle");
    await gateway.stop();
    return folder;
  };
  // Started afresh, so that the speech comes from the store and not from memory.
  const findMs = (folder) => async () => {
    const { admin } = await startGateway(world, { folder });
    const times = [];
    for (let n = 0; n < 2 * READS; n++) {
      const began = performance.now();
      const { events } = await admin.get("/v1/events?after=start&types=speech.heard&match=needle");
      times.push(performance.now() - began);
      if (events.length !== 1) throw new Error("The speech was not found");
    }
    return median(times.slice(READS));
  };
  const { far, near } = await compare(rounds, {
    far: findMs(await folderWith(MILLION)),
    near: findMs(await folderWith(0)),
  });
  return [
    ratioRow("Finding speech behind a million moves", far, "Behind none", near, { unit: " ms", atMost: 2 }),
  ];
}

async function linesArriving() {
  const world = await startWorld();
  const gateway = await startGateway(world, { retention: { megabytes: RETENTION_MB } });
  const arrived = new Set();
  let dead = true;
  const receiver = createServer(async (request, response) => {
    if (dead) return request.socket.destroy();
    arrived.add((await json(request)).data.text);
    response.end();
  });
  await once(receiver.listen(0, "127.0.0.1"), "listening");
  afterTrial(() => receiver.close().closeAllConnections());
  const url = `http://127.0.0.1:${receiver.address().port}`;
  const { id } = await gateway.admin.post("/v1/webhooks", { url, filter: { match: "^line" } });

  for (let n = 0; n < LINES; n++) world.send(speech(`line ${n}`));
  await fill(world, gateway, MOVES_OVER_RETENTION);
  await until("the trimming", async () => (await gateway.admin.events("types=entity.moved")).length < 10_000);
  dead = false;
  await gateway.admin.post(`/v1/webhooks/${id}/replay`, { failed: true });
  await until("the webhook to catch up", async () => {
    const { lagEvents, pendingRetries } = await gateway.admin.get(`/v1/webhooks/${id}`);
    return lagEvents + pendingRetries === 0;
  });
  return [...arrived].filter(Boolean).length;
}

export async function owed(rounds) {
  const least = Math.min(...(await compare(rounds, { runs: linesArriving })).runs);
  return [
    {
      work: "Speech owed to a dead receiver, after moves worth ten times the retention",
      ours: figure(least, " lines"),
      baseline: `Said: ${LINES}`,
      result: `${Math.floor((100 * least) / LINES)} %`,
      target: "all",
      met: least === LINES,
    },
  ];
}
