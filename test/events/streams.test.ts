import { once } from "node:events";
import { json } from "node:stream/consumers";
import { describe, expect, it } from "vitest";
import { WebSocket } from "ws";
import { closing } from "../support/gateway.js";
import { openSse } from "../support/sse.js";
import { numbered, stage, texts } from "./stage.js";

const NO_HEARTBEAT = { streams: { heartbeatMs: 600_000, stallMs: 600_000 } };
const QUICK_HEARTBEAT = { streams: { heartbeatMs: 10, stallMs: 600_000 } };

const sse = ({ gateway, scout }, query = "", headers = {}) =>
  openSse(`${gateway.url}/v1/events/stream?types=speech.heard&${query}`, scout.key, headers);

function dial({ gateway, scout }, query = "", key = scout.key) {
  const url = `${gateway.url.replace("http", "ws")}/v1/events/socket?types=speech.heard&${query}`;
  return new WebSocket(url, { headers: key ? { authorization: `Bearer ${key}` } : {} });
}

async function socket(world, query = "") {
  const ws = closing(dial(world, query));
  const events = [];
  const reader = { ws, ended: false, events: () => events };
  ws.on("message", (data) => events.push(JSON.parse(String(data))));
  ws.on("close", () => {
    reader.ended = true;
  });
  await once(ws, "open");
  return reader;
}

describe.each([
  ["server-sent events", sse],
  ["the WebSocket", socket],
])("%s", (_name, open) => {
  it("starts from now, and carries any text whole and in order", async () => {
    const world = await stage({}, NO_HEARTBEAT);
    world.say("earlier");
    const after = await world.cursor();
    const reader = await open(world);
    const said = ["a\n\ndata: forged\r\nid: 1\0\u2028👩‍👩‍👧", ...numbered(600)];
    for (const text of said) world.say(text);
    await expect.poll(() => texts(reader.events())).toEqual(said);
    expect(reader.events()).toEqual(await world.scout.events("types=speech.heard", after));
  });

  it("ends at a stop, and resumes after the restart", async () => {
    const world = await stage();
    const first = await open(world);
    world.say("one");
    await expect.poll(() => first.events()).toHaveLength(1);
    await world.restart();
    await expect.poll(() => first.ended).toBe(true);
    world.say("two");
    await world.cursor();
    const second = await open(world, `after=${first.events()[0].id}`);
    world.say("three");
    await expect.poll(() => texts(second.events())).toEqual(["two", "three"]);
  });

  it("begins with a gap for a cursor from another store", async () => {
    const world = await stage();
    world.say("one");
    const reader = await open(world, "after=evt_other_00000001");
    await expect.poll(() => texts(reader.events())).toEqual(["feed.gap", "one"]);
  });

  it("ends when the key is replaced", async () => {
    const world = await stage({}, NO_HEARTBEAT);
    const reader = await open(world);
    await world.gateway.admin.post("/v1/agents/scout/rotate");
    world.say("no longer theirs");
    await expect.poll(() => reader.ended).toBe(true);
    expect(reader.events()).toEqual([]);
  });
});

describe("server-sent events", () => {
  it("send a first frame at once, with a cursor and headers against buffering", async () => {
    const world = await stage({}, NO_HEARTBEAT);
    const id = await world.cursor();
    const { frames, response } = await sse(world);
    await expect.poll(() => frames).toMatchObject([{ comment: "connected", id }]);
    expect(response.headers).toMatchObject({
      "content-type": "text/event-stream; charset=utf-8",
      "cache-control": "no-cache, no-transform",
      "x-accel-buffering": "no",
    });
  });

  it("send heartbeats, which move the cursor past what was not wanted", async () => {
    const world = await stage({}, QUICK_HEARTBEAT);
    const { frames } = await sse(world);
    world.views.hall.native("noise", {});
    const id = await world.cursor();
    await expect.poll(() => frames.slice(-2)).toEqual(Array(2).fill({ comment: "heartbeat", id }));
  });

  it("prefer Last-Event-ID to the cursor in the address", async () => {
    const world = await stage();
    world.say("one");
    const first = await sse(world, "after=start");
    await expect.poll(() => first.events()).toHaveLength(1);
    await world.restart();
    world.say("two");
    const second = await sse(world, "after=start", { "last-event-id": first.lastId() });
    await expect.poll(() => texts(second.events())).toEqual(["two"]);
  });
});

describe("the WebSocket", () => {
  it("pings a quiet line", async () => {
    let pings = 0;
    (await socket(await stage({}, QUICK_HEARTBEAT))).ws.on("ping", () => pings++);
    await expect.poll(() => pings).toBeGreaterThan(1);
  });

  it.each([
    ["no key", "", "", 401, "unauthorized"],
    ["an unknown key", "", "wg_unknown", 401, "unauthorized"],
    ["a bad cursor", "after=12", undefined, 400, "invalid_request"],
    ["an unknown world", "worlds=attic", undefined, 404, "not_found"],
  ])("answers %s with a problem", async (_what, query, key, status, code) => {
    const [, response] = await once(dial(await stage(), query, key), "unexpected-response");
    expect(response.statusCode).toBe(status);
    expect(response.headers["content-type"]).toBe("application/problem+json");
    expect(await json(response)).toMatchObject({ status, code });
  });

  it("drops a reader that takes nothing, while others carry on", async () => {
    const world = await stage({}, { streams: { heartbeatMs: 600_000, stallMs: 50 } });
    const stalled = await socket(world);
    stalled.ws.pause();
    for (const text of numbered(40)) world.say(text.padEnd(500_000));
    await world.cursor();
    expect(await world.scout.events("types=speech.heard")).toHaveLength(40);
    // A paused reader learns that the line is cut only by writing to it.
    await expect.poll(() => stalled.ws.ping() ?? stalled.ended).toBe(true);
  });
});
