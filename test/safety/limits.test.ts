import { expect, test, vi } from "vitest";
import { z } from "../../src/adapter/index.js";
import { RateLimiter } from "../../src/api/rate-limiter.js";
import { numbered, stage } from "../events/stage.js";
import { closing } from "../support/gateway.js";
import { attempt, begin, joinedScriptedWorld } from "../support/scripted.js";
import { openSse } from "../support/sse.js";
import { bearer, dial, openStreams, rawRequest } from "./support.js";

const head = (line, { key }) => `${line} HTTP/1.1\r\nhost: gateway\r\nauthorization: Bearer ${key}\r\n`;

function expectRateLimited({ status, headers, body }, words) {
  expect([status, body.code, headers.get("retry-after")]).toEqual([429, "rate_limited", "1"]);
  expect(body.detail).toContain(words);
}

test("sizes are taken up to their limit, and refused just past it", async () => {
  const { scout } = await joinedScriptedWorld({ driver: { textLimit: undefined } });
  const nested = (levels) => `{"options":${'{"a":'.repeat(levels - 1)}1${"}".repeat(levels)}`;
  const limits = [
    [256 * 1024, (size) => attempt(scout, "join", "{}".padEnd(size)), /over the limit of 256 KB/],
    [32, (levels) => attempt(scout, "join", nested(levels)), /nested more than 32/],
    [16_000, (size) => attempt(scout, "speak", { text: "a".repeat(size) }), /text.*16,?000/],
    [256, (size) => scout.request("GET", `/v1/events?match=${"a".repeat(size)}`), /match.*256/],
    [120, (seconds) => attempt(scout, `join?wait=${seconds}`), /wait.*120/],
    [
      255,
      (size) => attempt(scout, "join", {}, { "idempotency-key": "k".repeat(size) }),
      /Idempotency-Key.*255/,
    ],
    [20, (count) => attempt(scout, "speak", { text: "a", mentions: numbered(count) }), /mentions.*20/],
  ];
  for (const [limit, send, refusal] of limits) {
    expect((await send(limit)).body.detail ?? "").not.toMatch(refusal);
    expect((await send(limit + 1)).body.detail).toMatch(refusal);
  }
});

test("a result over 500 KB is left out, and an event over 1 MB is skipped", async () => {
  const input = z.strictObject({ size: z.int() });
  const commands = {
    dump: { description: "Dump", input, run: async (_, { size }) => ({ text: "x".repeat(size) }) },
  };
  const { scout, script } = await joinedScriptedWorld({ driver: { commands, discoverCommands: undefined } });
  expect((await scout.act("w", "commands/dump", { size: 499_000 })).result.text).toHaveLength(499_000);
  expect(await scout.act("w", "commands/dump", { size: 500_000 })).toMatchObject({
    status: "done",
    result: { omitted: expect.stringContaining("500 KB") },
  });

  script.view.native("large", "x".repeat(1_000_000));
  script.view.native("fits", "x".repeat(999_000));
  expect((await scout.event("types=native")).data.name).toBe("fits");
  expect((await scout.get("/v1/worlds/w")).skippedFrames).toBe(1);
});

test("an avatar queues 100 actions, and is told to wait with the next", async () => {
  const { scout, script } = await joinedScriptedWorld();
  const gate = script.hold("speak");
  await Promise.all(numbered(100).map((text) => begin(scout, "speak", { text })));
  expectRateLimited(await attempt(scout, "speak?wait=0", { text: "more" }), "100 of your actions");
  gate.release();
  await expect.poll(() => script.said).toHaveLength(100);
});

test("a key saves up ten seconds' worth of requests and no more, and refusals cost nothing", () => {
  vi.useFakeTimers({ toFake: ["performance"] });
  closing({ close: () => vi.useRealTimers() });
  const rateLimiter = new RateLimiter(() => ({ requestsPerSecond: 4 }));
  const passed = () =>
    numbered(100).filter(() => {
      try {
        return rateLimiter.countRequest("scout") ?? true;
      } catch {
        return false;
      }
    }).length;
  expect(passed()).toBe(40);
  vi.advanceTimersByTime(500);
  expect(passed()).toBe(2);
  vi.advanceTimersByTime(3_600_000);
  expect(passed()).toBe(40);
});

test("a key over its rate is refused, while other keys and the probes are not", async () => {
  const { gateway, scout } = await stage();
  await gateway.restart({ limits: { requestsPerSecond: 1 } });
  const replies = await Promise.all(numbered(50).map(() => scout.request("GET", "/v1/me")));
  expect(replies.filter(({ status }) => status === 200).length).toBeGreaterThanOrEqual(10);
  expectRateLimited(
    replies.find(({ status }) => status !== 200),
    "1 request(s) a second",
  );
  expect((await scout.request("GET", "/healthz")).status).toBe(200);
  expect(
    (await gateway.admin.request("GET", "/v1/me", undefined, { "worldgate-agent": "scout" })).status,
  ).toBe(200);
  await expect.poll(async () => (await scout.request("GET", "/v1/me")).status, { interval: 100 }).toBe(200);
});

test("streams and waiting requests share a key's places, and each frees its own", async () => {
  const { gateway, scout, say, cursor } = await stage({ limits: { streams: 3 } });
  const sse = await openSse(`${gateway.url}/v1/events/stream`, scout.key);
  const socket = await dial(gateway, bearer(scout));
  const poll = scout.get(`/v1/events?after=${await cursor()}&wait=60`);
  await expect.poll(() => openStreams(gateway)).toBe(3);

  for (const [method, path, body] of [
    ["GET", "/v1/events/stream"],
    ["GET", "/v1/events?wait=1"],
    ["POST", "/v1/listen", { wait: 1 }],
    ["POST", "/v1/worlds/hall/join", {}],
  ])
    expectRateLimited(await scout.request(method, path, body), "3 open stream(s)");
  expect(await dial(gateway, bearer(scout))).toMatchObject({ status: 429, headers: { "retry-after": "1" } });
  expect(await scout.get("/v1/actions")).toEqual({ actions: [] });
  await scout.post("/v1/listen", { wait: 0 });
  await (await gateway.agent("other")).act("hall", "join");

  say("hello");
  await poll;
  sse.close();
  socket.close();
  await expect.poll(() => openStreams(gateway)).toBe(0);
  await scout.act("hall", "join");
});

test("pipelined requests free their places when the connection is cut", async () => {
  const { gateway, scout } = await stage();
  const line = await rawRequest(
    gateway,
    `${head("GET /v1/events?types=native&wait=120", scout)}\r\n`.repeat(20),
  );
  await expect.poll(() => openStreams(gateway)).toBe(20);
  line.close();
  await expect.poll(() => openStreams(gateway)).toBe(0);
});

test("a stream's reader that stalls is dropped, and resumes with nothing missed", async () => {
  const { gateway, scout, say } = await stage({}, { streams: { stallMs: 50 } });
  const stalled = await openSse(`${gateway.url}/v1/events/stream`, scout.key);
  await expect.poll(() => stalled.lastId()).toBeDefined();
  stalled.response.pause();
  for (const text of numbered(40)) say(text.padEnd(500_000));
  await expect.poll(() => openStreams(gateway)).toBe(0);
  stalled.response.resume();
  await expect.poll(() => stalled.ended).toBe(true);
  const rest = await scout.events("", stalled.lastId());
  expect(rest).not.toHaveLength(0);
  expect([...stalled.events(), ...rest].map(({ data }) => data.text.trim())).toEqual(numbered(40));
});

test("slow headers and slow bodies time out, and an open stream does not", async () => {
  const { gateway, scout, say } = await stage({}, { streams: { arrivalMs: 2000 } });
  const sse = await openSse(`${gateway.url}/v1/events/stream`, scout.key);
  const start = head("POST /v1/listen", scout);
  const lines = [
    await rawRequest(gateway, start),
    await rawRequest(gateway, `${start}content-length: 9\r\n\r\n{`),
  ];
  await expect.poll(() => lines.every(({ ended }) => ended)).toBe(true);
  for (const { received } of lines) expect(received).toMatch(/^HTTP\/1.1 408/);
  say("still here");
  await expect.poll(() => sse.events()).toHaveLength(1);
});
