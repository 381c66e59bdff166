import { createHmac } from "node:crypto";
import { Webhook } from "standardwebhooks";
import { describe, expect, it } from "vitest";
import { numbered } from "../events/stage.js";
import { hears } from "../support/gateway.js";
import { hooked } from "./hooked.js";

const ORDERED = { concurrency: 1 };

function verifies(secret, { body, headers }) {
  try {
    return Boolean(new Webhook(secret).verify(body, headers));
  } catch {
    return false;
  }
}

describe("a ping", () => {
  it("is signed, answers with the attempt, and neither is retried nor disables", async () => {
    const { scout, path, hook, receiver, shown, history } = await hooked();
    const first = await scout.post(`${path}/test`);
    expect(first).toMatchObject({ outcome: "delivered", status: 200 });
    expect(receiver.verified(hook.secret)).toMatchObject([{ id: first.event, type: "webhook.ping" }]);
    receiver.answer = () => ({ status: 410, body: "moved away" });
    const second = await scout.post(`${path}/test`);
    expect(second).toMatchObject({ outcome: "failed", status: 410, reply: "moved away" });
    expect(await shown()).toMatchObject({ enabled: true, pendingRetries: 0 });
    expect(await history()).toEqual([second, first]);
  });

  it("is refused while four are unanswered", async () => {
    const { scout, path, receiver } = await hooked();
    const releases = [];
    receiver.answer = () => new Promise((release) => releases.push(release));
    const pings = numbered(4).map(() => scout.post(`${path}/test`));
    await expect.poll(() => releases).toHaveLength(4);
    expect((await scout.request("POST", `${path}/test`)).status).toBe(429);
    for (const release of releases) release(200);
    await Promise.all(pings);
  });
});

describe("signatures", () => {
  it("of replaced secrets go on for 24 hours, across a restart", async () => {
    const { scout, path, hook, receiver, restart, passHours, shown } = await hooked();
    const chosen = `whsec_${Buffer.alloc(24, 7).toString("base64")}`;
    const second = await scout.post(`${path}/rotate`);
    passHours(12);
    expect(await scout.post(`${path}/rotate`, { secret: chosen })).toMatchObject({ secret: chosen });
    const accepted = async () => {
      await scout.post(`${path}/test`);
      return [hook.secret, second.secret, chosen].map((secret) => verifies(secret, receiver.requests.at(-1)));
    };
    await restart();
    passHours(11.9);
    expect(await accepted()).toEqual([true, true, true]);
    passHours(0.2);
    expect(await accepted()).toEqual([false, true, true]);
    passHours(12);
    expect(await accepted()).toEqual([false, false, true]);
    expect(JSON.stringify(await shown())).not.toMatch(/secret|retired/i);
  });

  it("include X-Hub-Signature-256 when asked", async () => {
    const { say, hook, receiver, patch, delivered } = await hooked({ webhook: { hubSignature: true } });
    say("héllo");
    await expect.poll(delivered).toHaveLength(1);
    await patch({ hubSignature: false });
    say("plain");
    await expect.poll(delivered).toHaveLength(2);
    const digest = createHmac("sha256", hook.secret).update(receiver.requests[0].body).digest("hex");
    expect(receiver.requests.map(({ headers }) => headers["x-hub-signature-256"])).toEqual([
      `sha256=${digest}`,
      undefined,
    ]);
  });
});

describe("the history", () => {
  it("shows attempts newest first, in pages and by outcome, also after a restart", async () => {
    const { scout, path, say, receiver, history, restart } = await hooked();
    const answers = [{ status: 500, body: "x".repeat(5000) }, { status: 302 }];
    receiver.answer = () => answers.shift() ?? { body: "thanks" };
    say("one");
    const { id: event } = await hears(scout, "one");
    await expect.poll(history).toHaveLength(3);
    await restart();
    const all = await history();
    expect(all).toMatchObject([
      {
        event,
        attempt: 3,
        outcome: "delivered",
        status: 200,
        reply: "thanks",
        durationMs: expect.any(Number),
      },
      { event, attempt: 2, outcome: "failed", status: 302, error: expect.stringContaining("Redirects") },
      { event, attempt: 1, outcome: "failed", status: 500, reply: "x".repeat(256) },
    ]);
    const page = await scout.get(`${path}/deliveries?limit=2`);
    expect(page.deliveries).toEqual(all.slice(0, 2));
    expect(await scout.get(`${path}/deliveries?cursor=${page.next}`)).toEqual({ deliveries: all.slice(2) });
    expect(await history("outcome=failed")).toEqual(all.slice(1));
  });

  it("is bounded, and successes do not push a failure out", async () => {
    const { say, receiver, history, delivered } = await hooked();
    receiver.answer = () => (receiver.requests.length === 1 ? 500 : 200);
    for (const text of numbered(130)) say(text);
    await expect.poll(delivered).toHaveLength(130);
    expect(await history("limit=1000")).toHaveLength(101);
    expect(await history("outcome=failed")).toHaveLength(1);
  });
});

describe("a replay", () => {
  it("of one event sends the same bytes, and is retried across a restart", async () => {
    const { say, receiver, replay, delivered, restart } = await hooked({ webhook: ORDERED });
    for (const text of ["one", "two"]) say(text);
    await expect.poll(delivered).toHaveLength(2);
    receiver.answer = () => 500;
    expect((await replay({ event: receiver.requests[0].event.id })).status).toBe(202);
    await restart();
    receiver.answer = () => 200;
    await expect.poll(delivered).toEqual(["one", "two", "one"]);
    expect(receiver.requests.at(-1).body).toBe(receiver.requests[0].body);
  });

  it("of failures sends those given up and those waiting, though the log has dropped them", async () => {
    const world = await hooked({
      settings: { retrySeconds: [] },
      config: { retention: { days: 1e-9 } },
      seams: { sweepMs: 10 },
    });
    const { say, receiver, shown, replay, delivered, faults } = world;
    receiver.answer = () => 500;
    for (const text of ["alone", "given up"]) say(text);
    await expect.poll(shown).toMatchObject({ givenUp: 2 });
    await world.restart({ webhooks: { allow: ["127.0.0.1"], retrySeconds: [36_000] } });
    say("waiting");
    await expect.poll(shown).toMatchObject({ givenUp: 2, pendingRetries: 1 });
    await expect.poll(async () => (await faults.store.bounds()).bytes).toBe(0);
    receiver.answer = () => 200;
    const { event } = receiver.requests.find((request) => request.event.data.text === "alone");
    expect((await replay({ after: event.id })).body).toMatchObject({ status: 400, field: "after" });
    await replay({ event: event.id });
    await expect.poll(delivered).toEqual(["alone"]);
    await replay({ failed: true });
    await expect.poll(() => delivered().sort()).toEqual(["alone", "given up", "waiting"]);
    await expect.poll(shown).toMatchObject({ givenUp: 0, pendingRetries: 0 });
  });

  it("after a cursor sends the rest again in order, and skips nothing that is owed", async () => {
    const { say, receiver, replay, delivered, tried, cursor } = await hooked({ webhook: ORDERED });
    for (const text of numbered(3)) say(text);
    await expect.poll(delivered).toHaveLength(3);
    await replay({ after: receiver.requests[0].event.id });
    await expect.poll(delivered).toEqual(["0", "1", "2", "1", "2"]);

    const held = new Promise((arrived) => {
      receiver.answer = () => new Promise(arrived);
    });
    for (const text of ["held", "behind"]) say(text);
    const release = await held;
    await replay({ after: await cursor() });
    receiver.answer = () => 200;
    release(200);
    say("last");
    await expect.poll(() => tried().slice(5)).toEqual(["held", "behind", "last"]);
  });

  it("never sends what the agent may not see", async () => {
    const world = await hooked({ webhook: ORDERED, settings: { retrySeconds: [] } });
    const { gateway, say, receiver, replay, delivered } = world;
    await (await gateway.agent("other")).act("hall", "join");
    receiver.answer = () => 500;
    world.whisper("other", "theirs");
    say("failed in yard", { world: "yard" });
    await expect.poll(world.shown).toMatchObject({ givenUp: 1 });
    await gateway.admin.request("PATCH", "/v1/agents/scout", { worlds: ["hall"] });
    receiver.answer = () => 200;
    say("in yard", { world: "yard" });
    say("public");
    await expect.poll(delivered).toEqual(["public"]);
    for (const text of ["theirs", "failed in yard", "in yard"]) {
      expect((await replay({ event: (await hears(gateway.admin, text)).id })).status).toBe(404);
    }
    await replay({ failed: true });
    await replay({ after: "start" });
    await expect.poll(delivered).toEqual(["public", "public"]);
  });

  it("takes exactly one choice", async () => {
    const { replay } = await hooked();
    for (const what of [{}, { failed: false }, { failed: true, after: "start" }]) {
      expect((await replay(what)).body.detail).toContain("exactly one of");
    }
    for (const event of ["start", "nonsense"]) expect((await replay({ event })).status).toBe(404);
  });
});
