import { describe, expect, it } from "vitest";
import { numbered, texts } from "../events/stage.js";
import { startReceiver } from "../support/receiver.js";
import { controls, hooked, LOOPBACK } from "./hooked.js";

const ORDERED = { concurrency: 1 };
const HOURS = [36_000];

describe("an update", () => {
  it("sends what is owed to a new url at once, and lasts", async () => {
    const world = await hooked({ webhook: ORDERED, settings: { retrySeconds: HOURS } });
    const moved = await startReceiver();
    world.receiver.answer = () => ({ status: 503, headers: { "retry-after": "3000" } });
    for (const text of ["one", "two"]) world.say(text);
    await expect.poll(world.shown).toMatchObject({ pendingRetries: 1, lagEvents: 1 });
    const { body } = await world.patch({ url: moved.url });
    expect(body).toMatchObject({ url: moved.url, concurrency: 1, filter: world.hook.filter });
    await expect.poll(world.shown).toMatchObject({ pendingRetries: 0, lagEvents: 0 });
    await world.restart();
    world.say("three");
    await expect.poll(() => texts(moved.verified(world.hook.secret))).toEqual(["one", "two", "three"]);
  });

  it("applies a new filter to what is waiting, within the agent's grants", async () => {
    const { gateway, say, patch, tried, cursor } = await hooked({ webhook: ORDERED });
    await patch({ enabled: false });
    for (const text of ["chat", "!command"]) say(text);
    await cursor();
    await patch({ filter: { match: "^!" }, enabled: true });
    await expect.poll(tried).toEqual(["!command"]);
    await gateway.admin.request("PATCH", "/v1/agents/scout", { worlds: ["hall"] });
    expect((await patch({ filter: { worlds: ["yard"] } })).status).toBe(403);
  });

  it("wakes a webhook that slept through another world, for what happens there from now on", async () => {
    const { say, patch, tried, cursor, shown } = await hooked({
      webhook: { filter: { worlds: ["hall"], types: ["speech.*"] } },
    });
    say("before", { world: "yard" });
    await cursor();
    expect(await shown()).toMatchObject({ lagEvents: 0 });
    await patch({ filter: { worlds: ["yard"], types: ["speech.*"] } });
    say("after", { world: "yard" });
    await expect.poll(tried).toEqual(["after"]);
  });

  it("raises the concurrency while a delivery is in flight", async () => {
    const { say, receiver, patch, tried } = await hooked({ webhook: ORDERED });
    receiver.answer = () => new Promise(() => {});
    for (const text of numbered(3)) say(text);
    await expect.poll(tried).toEqual(["0"]);
    await patch({ concurrency: 3 });
    await expect.poll(() => tried().sort()).toEqual(numbered(3));
  });

  it("changes nothing if the store refuses it", async () => {
    const { faults, patch, shown } = await hooked();
    faults.breakWrites();
    expect((await patch({ enabled: false })).status).toBe(503);
    faults.mend();
    expect(await shown()).toMatchObject({ enabled: true });
  });
});

describe("a webhook is disabled", () => {
  it("by a 410, and resumes in order, given-up events included", async () => {
    const world = await hooked({ webhook: ORDERED, settings: { retrySeconds: [0.01] } });
    const { gateway, say, receiver, shown, tried } = world;
    receiver.answer = ({ event }) => (event.data.text === "given up" ? 500 : 410);
    for (const text of ["given up", "gone", "waiting"]) say(text);
    await expect.poll(shown).toMatchObject({ enabled: false, reason: expect.stringContaining("410") });
    await world.restart();
    expect(await shown()).toMatchObject({ enabled: false, givenUp: 1, pendingRetries: 1 });
    expect(gateway.running.node.core.webhooks.backlog()).toEqual({
      lagEvents: 0,
      pendingRetries: 1,
      disabled: 1,
    });
    expect((await world.replay({ failed: true })).status).toBe(409);
    expect(tried()).toEqual(["given up", "given up", "gone"]);

    const answers = [500];
    receiver.answer = () => answers.shift() ?? 200;
    const { body } = await world.patch({ enabled: true });
    expect([body.enabled, body.reason]).toEqual([true, undefined]);
    await expect.poll(world.delivered).toEqual(["given up", "gone", "waiting"]);
    await expect.poll(world.failures).toEqual([]);
  });

  it("after failing for long, counted across a restart and from the last success", async () => {
    const world = await hooked({ settings: { retrySeconds: [] } });
    const { say, receiver, shown, history, passHours } = world;
    const attempt = async (status) => {
      const before = (await history()).length;
      receiver.answer = () => status;
      say("hello");
      await expect.poll(history).toHaveLength(before + 1);
      return shown();
    };
    await attempt(500);
    await attempt(200);
    passHours(73);
    expect(await attempt(500)).toMatchObject({ enabled: true });
    await world.restart();
    passHours(71);
    expect(await attempt(500)).toMatchObject({ enabled: true });
    passHours(2);
    expect(await attempt(500)).toMatchObject({ enabled: false, reason: expect.stringContaining("72 hours") });
  });

  it("when its agent's key is rotated, and no other is", async () => {
    const { gateway, say, hook, tried, delivered } = await hooked();
    const marker = await startReceiver();
    await (await gateway.agent("other")).post("/v1/webhooks", { url: marker.url, filter: hook.filter });
    await gateway.admin.post("/v1/agents/scout/rotate");
    const { shown, patch } = controls(gateway.admin, hook);
    say("secret");
    await expect.poll(() => marker.requests).toHaveLength(1);
    expect(await shown()).toMatchObject({
      enabled: false,
      reason: expect.stringContaining("key was rotated"),
      lagEvents: 1,
    });
    expect(tried()).toEqual([]);
    await patch({ enabled: true });
    await expect.poll(delivered).toEqual(["secret"]);
  });
});

describe("Retry-After", () => {
  it("holds back every event across a restart, but not a ping", async () => {
    const { scout, path, say, receiver, failures, restart, cursor, delivered, replay, passHours } =
      await hooked();
    receiver.answer = () => ({ status: 429, headers: { "retry-after": "1800" } });
    say("one");
    await expect.poll(failures).toHaveLength(1);
    await restart();
    receiver.answer = () => 200;
    say("two");
    await cursor();
    await replay({ failed: true });
    await scout.post(`${path}/test`);
    expect(receiver.requests.map(({ event }) => event.type)).toEqual(["speech.heard", "webhook.ping"]);
    receiver.requests.length = 0;
    passHours(1);
    await restart();
    await expect.poll(() => delivered().sort()).toEqual(["one", "two"]);
  });
});

describe("retention by size", () => {
  it("leaves a disabled webhook a feed.gap for what went, and the log a warning", async () => {
    const { gateway, scout, say, patch, faults, delivered, cursor } = await hooked({
      webhook: ORDERED,
      config: { retention: { megabytes: 0.01 } },
      seams: { sweepMs: 10 },
    });
    await patch({ enabled: false });
    const before = await cursor();
    for (const text of numbered(400)) say(text);
    await cursor();
    await expect.poll(async () => (await faults.store.bounds()).oldest).toBeGreaterThan(300);
    // Memory keeps trimmed events a moment longer.
    await expect.poll(async () => (await scout.events("", before))[0].type).toBe("feed.gap");
    await patch({ enabled: true });
    say("last");
    await expect.poll(delivered).toContain("last");
    // Every hole in the numbers follows a gap.
    const got = delivered().slice(0, -1);
    const holes = got.filter(
      (text, index) =>
        text !== "feed.gap" &&
        got[index - 1] !== "feed.gap" &&
        Number(text) !== Number(got[index - 1] ?? -1) + 1,
    );
    expect(holes).toEqual([]);
    expect(got).toContain("feed.gap");
    expect(gateway.logs.join()).toContain("events that a webhook was owed are gone");
  });
});

describe("new settings", () => {
  it("apply to the next attempt, end kept connections, and lose nothing", async () => {
    const resolver = async () => [{ address: "127.0.0.1", family: 4 }];
    const { gateway, say, receiver, patch, delivered, history } = await hooked({ seams: { resolver } });
    const { webhooks } = gateway.running.node.core;
    const settings = { retrySeconds: Array(100).fill(0.01), timeoutSeconds: 15, disableAfterHours: 72 };
    const attempts = [];
    webhooks.onAttempt((ok, seconds) => attempts.push([ok, seconds > 0]));
    await patch({ url: receiver.url.replace("127.0.0.1", "hooks.test") });
    receiver.answer = () => webhooks.configure({ ...settings, allow: [] }) ?? 200;
    say("in flight");
    await expect.poll(() => attempts).toEqual([[true, true]]);
    receiver.answer = () => 200;
    say("held");
    await expect.poll(async () => (await history("outcome=failed"))[0]?.error).toContain("private address");
    webhooks.configure({ ...settings, allow: LOOPBACK });
    await expect.poll(delivered).toEqual(["in flight", "held"]);
    expect(attempts[1]).toEqual([false, true]);
  });
});
