import { expect, it } from "vitest";
import { heard, hears } from "../support/gateway.js";
import { openSse } from "../support/sse.js";
import { numbered, stage, texts } from "./stage.js";

const readiness = async (client) => (await client.request("GET", "/readyz")).status;

it("commits a burst together, and all that came during that commit in the next", async () => {
  const { scout, say, faults } = await stage();
  faults.commits.length = 0;
  const stalled = faults.stall();
  for (const text of numbered(500)) say(text);
  const release = await stalled;
  for (const text of ["a", "b", "c"]) {
    say(text);
    await scout.get("/v1/me");
  }
  release();
  await hears(scout, "c");
  expect(faults.commits.map(({ events }) => events.length)).toEqual([500, 3]);
});

it("shows nobody an event before it is committed", async () => {
  const { gateway, scout, say, faults } = await stage({}, { streams: { heartbeatMs: 10, stallMs: 60_000 } });
  const stream = await openSse(`${gateway.url}/v1/events/stream`, scout.key);
  const stalled = faults.stall();
  say("one");
  const release = await stalled;
  const frames = stream.frames.length;
  expect(await heard(scout)).toEqual([]);
  expect((await scout.post("/v1/listen")).events).toEqual([]);
  await expect.poll(() => stream.frames.length).toBeGreaterThan(frames + 1);
  expect(stream.events()).toEqual([]);
  release();
  await expect.poll(() => texts(stream.events())).toEqual(["one"]);
});

it("refuses callers while the store fails, then recovers with no event lost", async () => {
  const { gateway, scout, say, faults, restart } = await stage();
  faults.breakWrites();
  say("one");
  const refused = await gateway.admin.request("POST", "/v1/agents", { id: "refused" });
  expect(refused).toMatchObject({ status: 503, body: { code: "store_unavailable" } });
  expect(refused.body.detail).toContain("disk full");
  expect(refused.headers.get("retry-after")).toBe("2");
  expect(await readiness(scout)).toBe(503);
  expect((await scout.request("GET", "/healthz")).status).toBe(200);
  say("two");
  expect(await heard(scout)).toEqual([]);

  faults.mend();
  await expect.poll(() => readiness(scout)).toBe(200);
  await restart();
  expect(await heard(scout)).toEqual(["one", "two"]);
  expect((await gateway.admin.request("GET", "/v1/agents/refused")).status).toBe(404);
});

it("notices that the store is back with nothing left to retry, and a refused listen loses nothing", async () => {
  const { scout, say, faults, cursor } = await stage();
  say("one");
  await cursor();
  faults.breakWrites();
  expect((await scout.request("POST", "/v1/listen", {})).body.code).toBe("store_unavailable");
  expect(await readiness(scout)).toBe(503);
  faults.mend();
  await expect.poll(() => readiness(scout)).toBe(200);
  expect(texts((await scout.post("/v1/listen")).events)).toEqual(["one"]);
});

it("answers store_unavailable when the store cannot be read", async () => {
  const { scout, faults } = await stage();
  faults.readsFail = true;
  const replies = [await scout.request("GET", "/v1/events"), await scout.request("POST", "/v1/listen", {})];
  expect(replies).toMatchObject(Array(2).fill({ status: 503, body: { code: "store_unavailable" } }));
  faults.mend();
});

it("stops although the store fails, and says so", async () => {
  const { gateway, say, faults } = await stage();
  faults.breakWrites();
  say("one");
  await gateway.stop();
  expect(gateway.logs.join()).toContain("stopping with events that the store would not take");
});
