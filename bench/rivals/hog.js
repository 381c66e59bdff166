// One key that asks for the costliest things that it can, over and over, within the default limits.
import { createServer } from "node:http";
import { setPriority } from "node:os";
import { setTimeout as pause } from "node:timers/promises";
import { Pool } from "undici";
import { options } from "./parts.js";

const CALLERS = 20;
const COSTLY = encodeURIComponent("(.{0,49}){9}!");

// It stands for a client on another machine, so its own work must not count against the gateway.
setPriority(19);
const { url, key, vice } = await options();
const pool = new Pool(url);
const headers = { authorization: `Bearer ${key}`, "content-type": "application/json" };

async function call(method, path, body) {
  const reply = await pool.request({ method, path, headers, body: body && JSON.stringify(body) });
  const text = await reply.body.text();
  if (reply.statusCode === 429) await pause(20);
  else if (reply.statusCode >= 300) throw new Error(`${path} gave ${text}`);
  return text;
}

const receiver = createServer((request, response) => request.resume().on("end", () => response.end()));
await new Promise((resolve) => receiver.listen(0, "127.0.0.1", resolve));

async function replayingWebhook(batch) {
  const hook = { url: `http://127.0.0.1:${receiver.address().port}`, concurrency: 64, batch };
  const { id } = JSON.parse(await call("POST", "/v1/webhooks", hook));
  return () => call("POST", `/v1/webhooks/${id}/replay`, { after: "start" }).then(() => pause(2000));
}

const VICES = {
  "reading the log": () => () => call("GET", "/v1/events?after=start&limit=1000"),
  "scanning the log": () => () => call("GET", "/v1/events?after=start&types=native"),
  "matching costly patterns": () => () => call("GET", `/v1/events?after=start&match=${COSTLY}`),
  "listing entities": () => () => call("GET", "/v1/worlds/rc/entities?limit=1"),
  "speaking at length": () => () => call("POST", "/v1/worlds/rc/speak", { text: "@word ".repeat(2500) }),
  "replaying webhooks": () => replayingWebhook(undefined),
  "replaying batches": () => replayingWebhook({ max: 1000 }),
};

const chosen = vice === "doing all that at once" ? Object.values(VICES) : [VICES[vice]];
const steps = [];
for (const prepare of chosen) for (let n = 0; n < CALLERS; n++) steps.push(await prepare());
for (const step of steps) {
  (async () => {
    for (;;) await step();
  })();
}
process.send({});
