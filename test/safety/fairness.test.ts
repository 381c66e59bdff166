import { describe, expect, test } from "vitest";
import { numbered, stage } from "../events/stage.js";
import { startReceiver } from "../support/receiver.js";
import { bothStores } from "../support/redis.js";
import { LOOPBACK_WEBHOOKS } from "./support.js";

test.each([".{0,999}".repeat(31), "(.{0,99}){10}", "((a{1,30}){1,30})+b{900}"])(
  "the pattern %j is refused wherever a filter is taken",
  async (match) => {
    const { scout } = await stage(LOOPBACK_WEBHOOKS);
    const { url } = await startReceiver();
    const replies = [
      await scout.request("GET", `/v1/events?match=${encodeURIComponent(match)}`),
      await scout.request("POST", "/v1/listen", { wait: 0, filter: { match } }),
      await scout.request("POST", "/v1/webhooks", { url, filter: { match } }),
    ];
    for (const { body } of replies) {
      expect(body).toMatchObject({ code: "invalid_request", detail: expect.stringContaining("too costly") });
    }
  },
);

test("the patterns of real callers are taken", async () => {
  const { scout, say, cursor } = await stage();
  say("see https://example.org/a, order 1234-ABCD");
  await cursor();
  const words = numbered(25).map((n) => `word${n}`);
  for (const match of [
    `(?i)\\b(${words.join("|")}|ORDER)\\b`,
    "\\d{4}-[A-Z]{4}$",
    "^.{0,280}$",
    "https?://\\S+",
  ]) {
    expect(await scout.events(`match=${encodeURIComponent(match)}`)).toHaveLength(1);
  }
});

test("one owner's webhooks share their sockets, and leave room for its other receivers and for others", async () => {
  const { gateway, scout, say } = await stage(LOOPBACK_WEBHOOKS);
  const [stalled, sound] = [await startReceiver(), await startReceiver()];
  let release = () => {};
  const released = new Promise((resolve) => {
    release = () => resolve(200);
  });
  stalled.answer = ({ headers }) => (headers["x-hub-signature-256"] ? 200 : released);
  const filter = { types: ["speech.heard"] };
  for (let n = 0; n < 30; n++)
    await scout.post("/v1/webhooks", { url: stalled.url, concurrency: 64, filter });
  await scout.post("/v1/webhooks", { url: sound.url, filter });
  await (await gateway.agent("other")).post("/v1/webhooks", { url: stalled.url, filter, hubSignature: true });

  for (const text of numbered(70)) say(text);
  await expect.poll(() => sound.requests).toHaveLength(70);
  await expect.poll(() => stalled.requests.filter(({ status }) => status)).toHaveLength(70);
  expect(stalled.requests.filter(({ status }) => !status)).toHaveLength(128);
  release();
  await expect.poll(() => stalled.requests.length, { timeout: 25_000 }).toBe(31 * 70);
});

test("batches in flight count against the failures that one owner may keep", async () => {
  const { scout, say, cursor, faults } = await stage({
    webhooks: { ...LOOPBACK_WEBHOOKS.webhooks, retrySeconds: [3600] },
  });
  const receiver = await startReceiver();
  const answers = [];
  receiver.answer = () => new Promise((answer) => answers.push(answer));
  const hook = {
    url: receiver.url,
    concurrency: 16,
    batch: { max: 1000, waitMs: 50 },
    filter: { types: ["speech.heard"] },
  };
  for (let n = 0; n < 8; n++) await scout.post("/v1/webhooks", hook);
  for (const text of numbered(1000)) say(text.padEnd(15_000, "x"));
  await cursor();
  const sentChars = () => receiver.requests.reduce((sum, { body }) => sum + body.length, 0);
  await expect.poll(sentChars, { timeout: 25_000 }).toBeGreaterThan(50_000_000);
  receiver.answer = () => 500;
  for (const answer of answers) answer(500);
  await expect
    .poll(async () => (await scout.get("/v1/webhooks")).webhooks.every((each) => each.pendingRetries > 0))
    .toBe(true);
  await cursor();
  const stored = await faults.records("webhook-failures");
  expect(stored.reduce((sum, { value }) => sum + value.length, 0)).toBeLessThan(75_000_000);
});

describe.each(bothStores())("on %s", (_name, store) => {
  test("an agent's actions are deleted in slices, and all of them", async () => {
    const { gateway, scout, faults } = await stage(await store());
    for (let round = 0; round < 20; round++) {
      await Promise.all(numbered(40).map(() => scout.act("hall", "join")));
    }
    faults.commits.length = 0;
    await gateway.admin.request("DELETE", "/v1/agents/scout");
    expect(await faults.records("actions")).toEqual([]);
    expect(await faults.records("actions-by-agent")).toEqual([]);
    expect(Math.max(...faults.commits.map(({ writes }) => writes.length))).toBeLessThan(600);
  });
});
