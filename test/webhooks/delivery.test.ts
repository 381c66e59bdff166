import { describe, expect, it } from "vitest";
import { numbered } from "../events/stage.js";
import { startReceiver } from "../support/receiver.js";
import { hooked } from "./hooked.js";

const ORDERED = { concurrency: 1 };
const refusing =
  (prefix) =>
  ({ event }) =>
    event.data.text.startsWith(prefix) ? 500 : 200;

describe("a delivery", () => {
  it("is the event of the feed, verified by the standardwebhooks library", async () => {
    const { scout, say, receiver, hook } = await hooked();
    say("héllo 👩‍👩‍👧\0\uD800");
    const event = await scout.event("types=speech.heard");
    await expect.poll(() => receiver.verified(hook.secret)).toEqual([event]);
    expect(receiver.requests[0].headers).toMatchObject({
      "webhook-id": event.id,
      "content-type": "application/json",
    });
    expect(() => receiver.verified(`whsec_${"A".repeat(32)}`)).toThrow(/signature/);
  });

  it("is retried with the same id and bytes after an error, a redirect and a timeout", async () => {
    const { say, receiver, delivered, failures } = await hooked({ settings: { timeoutSeconds: 0.5 } });
    const elsewhere = await startReceiver();
    const answers = [500, { status: 307, headers: { location: elsewhere.url } }, new Promise(() => {})];
    receiver.answer = () => answers.shift() ?? 204;
    say("one");
    await expect.poll(delivered).toContain("one");
    expect(answers).toEqual([]);
    expect(new Set(receiver.requests.map(({ headers, body }) => headers["webhook-id"] + body)).size).toBe(1);
    expect(elsewhere.requests).toEqual([]);
    await expect.poll(failures).toEqual([]);
  });

  it("waits as long as Retry-After asks", async () => {
    const { say, receiver, delivered } = await hooked();
    const times = [];
    receiver.answer = () =>
      times.push(Date.now()) > 1 ? 200 : { status: 429, headers: { "retry-after": "0.3" } };
    say("one");
    await expect.poll(delivered).toEqual(["one"]);
    expect(times[1] - times[0]).toBeGreaterThanOrEqual(300);
  });

  it("is given up when the schedule ends, which lets the next one through", async () => {
    const world = await hooked({ webhook: ORDERED, settings: { retrySeconds: [0.01, 0.01] } });
    world.receiver.answer = refusing("bad");
    world.say("bad");
    world.say("good");
    await expect.poll(world.tried).toEqual(["bad", "bad", "bad", "good"]);
    await world.restart();
    world.say("later");
    await expect.poll(() => world.tried().slice(4)).toEqual(["later"]);
  });

  it("that was given up stays on record only among the latest thousand", async () => {
    const { say, receiver, failures } = await hooked({ settings: { retrySeconds: [] } });
    // Every fourth succeeds, so that the receiver never counts as down.
    receiver.answer = () => (receiver.requests.length % 4 === 0 ? 200 : 500);
    for (const text of numbered(1400)) say(text);
    await expect.poll(() => receiver.requests.length, { timeout: 25_000 }).toBe(1400);
    await expect.poll(async () => (await failures()).length).toBe(1000);
  });

  it("costs no write of its own when it succeeds", async () => {
    const { say, receiver, faults } = await hooked();
    faults.commits.length = 0;
    for (const text of numbered(200)) say(text);
    await expect.poll(() => receiver.requests.length).toBe(200);
    expect(faults.commits.flatMap(({ writes }) => writes).length).toBeLessThan(100);
  });
});

describe("concurrency", () => {
  it("of 1 keeps strict order through failures and a restart", async () => {
    const { say, receiver, tried, delivered, restart } = await hooked({ webhook: ORDERED });
    const said = numbered(12);
    let stuck = true;
    receiver.answer = ({ event }) =>
      (stuck && event.data.text === "6") || receiver.requests.length % 3 === 0 ? 503 : 200;
    for (const text of said) say(text);
    await expect.poll(tried).toContain("6");
    await restart();
    stuck = false;
    await expect.poll(delivered).toEqual(said);
    expect(tried()).toEqual(tried().sort((a, b) => a - b));
  });

  it("of 1 saves its cursor with a failure, so that a crash cannot reorder", async () => {
    const { say, receiver, faults, failures } = await hooked({
      webhook: ORDERED,
      settings: { retrySeconds: [600] },
    });
    receiver.answer = refusing("bad");
    say("good");
    say("bad");
    await expect.poll(failures).toHaveLength(1);
    const { writes } = faults.commits.find((commit) =>
      commit.writes.some(({ collection }) => collection === "webhook-failures"),
    );
    const [{ seq }] = await failures();
    expect(writes.findLast(({ collection }) => collection === "webhook-cursors")?.value).toBe(String(seq));
  });

  it("is 8 by default, and a stuck receiver holds up no other", async () => {
    const { scout, say, receiver, delivered } = await hooked();
    const other = await startReceiver();
    await scout.post("/v1/webhooks", { url: other.url, ...ORDERED });
    let release = () => {};
    const released = new Promise((resolve) => {
      release = () => resolve(200);
    });
    receiver.answer = () => released;
    for (const text of numbered(20)) say(text);
    await expect.poll(() => other.requests.length).toBe(20);
    await expect.poll(() => receiver.requests.length).toBe(8);
    release();
    await expect.poll(() => delivered().sort()).toEqual(numbered(20).sort());
  });
});

describe("a receiver that is back", () => {
  it("gets what it missed early, and what it still refuses keeps its schedule", async () => {
    const world = await hooked({ settings: { retrySeconds: [0.01, 600] } });
    const { say, receiver, delivered, failures } = world;
    const attempts = async () => (await failures()).map((failure) => failure.attempts);
    receiver.answer = () => 500;
    for (const text of ["missed 1", "missed 2", "bad"]) say(text);
    await expect.poll(attempts).toEqual([2, 2, 2]);

    receiver.answer = refusing("bad");
    say("new");
    await expect.poll(() => delivered().sort()).toEqual(["missed 1", "missed 2", "new"]);
    await expect.poll(() => world.tried().filter((text) => text === "bad")).toHaveLength(3);
    await world.restart();
    expect(await failures()).toMatchObject([{ attempts: 2, dueMs: expect.any(Number) }]);
  });
});

describe("nothing is lost", () => {
  it("to a restart, and nothing that was taken is sent again", async () => {
    const { say, receiver, delivered, failures, restart, gateway } = await hooked();
    receiver.answer = refusing("failed");
    say("taken");
    say("failed");
    await expect.poll(delivered).toEqual(["taken"]);
    await expect.poll(failures).toHaveLength(1);
    receiver.answer = () => 500;
    for (const text of numbered(30)) say(text);
    await gateway.stop();
    receiver.answer = () => 200;
    await restart();
    await expect.poll(() => delivered().sort()).toEqual([...numbered(30), "failed", "taken"].sort());
    const failed = receiver.requests.filter(({ event }) => event.data.text === "failed");
    expect(new Set(failed.map(({ body }) => body)).size).toBe(1);
  });

  it("to retention by age", async () => {
    const config = { retention: { days: 1e-9 } };
    const { say, receiver, delivered, faults, failures } = await hooked({
      webhook: ORDERED,
      config,
      seams: { sweepMs: 10 },
    });
    receiver.answer = () => 500;
    // More than a webhook reads ahead.
    const said = numbered(300);
    for (const text of said) say(text);
    await expect.poll(failures).toHaveLength(1);
    const [{ seq }] = await failures();
    await expect.poll(async () => (await faults.store.bounds()).oldest).toBe(seq + 1);
    receiver.answer = () => 200;
    await expect.poll(delivered).toEqual(said);
  });

  it("to a store that fails just as a delivery does", async () => {
    const { scout, say, receiver, delivered, faults } = await hooked();
    receiver.answer = () => {
      receiver.answer = () => 200;
      faults.breakWrites();
      return 500;
    };
    say("one");
    await expect.poll(async () => (await scout.request("GET", "/readyz")).status).toBe(503);
    faults.mend();
    await expect.poll(delivered).toEqual(["one"]);
  });
});

describe("what is delivered", () => {
  it("passes the filter, and is neither another's whisper nor own speech", async () => {
    const filter = { worlds: ["hall"], match: "^!" };
    const { gateway, scout, say, whisper, tried } = await hooked({ webhook: { ...ORDERED, filter } });
    await scout.act("hall", "join");
    await (await gateway.agent("other")).act("hall", "join");
    say("no match");
    say("!elsewhere", { world: "yard" });
    say("!own", { by: "scout" });
    whisper("other", "!theirs");
    whisper("scout", "!ours");
    say("!public");
    await expect.poll(tried).toEqual(["!ours", "!public"]);
  });

  it("follows the agent's grants, even for an event that awaits a retry", async () => {
    const { gateway, say, receiver, tried, delivered } = await hooked({ webhook: ORDERED });
    receiver.answer = refusing("yard");
    say("yard, before", { world: "yard" });
    await expect.poll(tried).toContain("yard, before");
    await gateway.admin.request("PATCH", "/v1/agents/scout", { worlds: ["hall"] });
    say("yard, after", { world: "yard" });
    say("hall");
    await expect.poll(delivered).toEqual(["hall"]);
    expect(tried()).not.toContain("yard, after");
  });
});
