import { expect, onTestFinished, test } from "vitest";
import { Worldgate } from "worldgate/client";
import { person } from "../support/scripted.js";
import { connected } from "./connect.js";
import { serveHttp } from "./serve.js";

const ann = person("ann");

function follow(client, options = {}) {
  const controller = new AbortController();
  const reader = { texts: [], states: [], stop: () => controller.abort() };
  const onConnection = (up) => reader.states.push(up);
  const read = async () => {
    const defaults = { filter: { types: ["speech.heard"] }, signal: controller.signal, onConnection };
    for await (const { data } of client.events({ ...defaults, ...options })) reader.texts.push(data.text);
  };
  onTestFinished(reader.stop);
  return Object.assign(reader, { ended: read().catch((error) => error) });
}

test("nothing is lost or repeated across a cut before any event, and a restart", async () => {
  const { client, script, proxy, restart, scout } = await connected();
  const reader = follow(client);
  await expect.poll(() => reader.states).toEqual([true]);
  proxy.refusing = true;
  proxy.drop();
  script.say(ann, "while cut");
  await scout.event("types=speech.heard");
  proxy.refusing = false;
  await expect.poll(() => reader.texts).toEqual(["while cut"]);
  await restart();
  script.say(ann, "after\n\nthe restart 🎲");
  await expect.poll(() => reader.texts).toEqual(["while cut", "after\n\nthe restart 🎲"]);
  expect(reader.states).toEqual([true, false, true, false, true]);
  reader.stop();
  expect(await reader.ended).toBeUndefined();
});

test("a stream that falls silent is replaced", async () => {
  const { client, script, proxy } = await connected({
    client: { silenceMs: 500 },
    seams: { streams: { heartbeatMs: 50 } },
  });
  const reader = follow(client);
  await expect.poll(() => reader.states).toContain(true);
  proxy.mute();
  script.say(ann, "unheard at first");
  await expect.poll(() => reader.texts).toEqual(["unheard at first"]);
});

test("a revoked key ends the loop with an error, as does a bad filter", async () => {
  const { client, gateway } = await connected();
  expect(await follow(client, { filter: { types: ["nope"] } }).ended).toMatchObject({
    code: "invalid_request",
  });
  const reader = follow(client);
  await expect.poll(() => reader.states).toEqual([true]);
  await gateway.admin.post("/v1/agents/scout/rotate");
  expect(await reader.ended).toMatchObject({ status: 401, code: "unauthorized" });
});

test("an event that is cut short is read again whole, and leaving the loop hangs up", async () => {
  const frame = (id) => Buffer.from(`id: ${id}\ndata: ${JSON.stringify({ id, data: { text: "🎲" } })}\n\n`);
  const cursors = [];
  let open = 0;
  const { url } = await serveHttp((request, response) => {
    open++;
    response.on("close", () => open--).writeHead(200, { "content-type": "text/event-stream" });
    const isFirst = cursors.push(new URL(request.url, url).searchParams.get("after")) === 1;
    if (isFirst) return response.end(Buffer.concat([frame("a"), frame("b").subarray(0, -7)]));
    response.write(frame("b").subarray(0, -7), () =>
      setImmediate(() => response.write(frame("b").subarray(-7))),
    );
  });
  const seen = [];
  for await (const { id, data } of new Worldgate({ url, key: "k" }).events({ after: "start" })) {
    if (seen.push(id + data.text) === 2) break;
  }
  expect({ seen, cursors }).toEqual({ seen: ["a🎲", "b🎲"], cursors: ["start", "a"] });
  await expect.poll(() => open).toBe(0);
});
