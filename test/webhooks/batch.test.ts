import { describe, expect, test } from "vitest";
import { verifyWebhook } from "../../src/client/index.js";
import { numbered, texts } from "../events/stage.js";
import { bothStores } from "../support/redis.js";
import { hooked } from "./hooked.js";

async function batched(batch, { webhook, ...options } = {}) {
  const world = await hooked({ webhook: { batch, concurrency: 1, ...webhook }, ...options });
  const { receiver, hook } = world;
  return { ...world, batches: () => receiver.verified(hook.secret).map(({ events }) => texts(events)) };
}

describe.each(bothStores())("on %s", (_name, store) => {
  test("a batch is one signed request with up to `max` events, as the log has them", async () => {
    const { scout, say, batches, receiver, hook } = await batched({ max: 3 }, { config: await store() });
    for (const text of numbered(7)) say(text);
    await expect.poll(batches).toEqual([["0", "1", "2"], ["3", "4", "5"], ["6"]]);
    const [{ body, headers }] = receiver.requests;
    const events = (await scout.events("types=speech.heard")).slice(0, 3);
    expect(await verifyWebhook(hook.secret, body, headers)).toEqual({ type: "batch", events });
    expect(hook.batch).toEqual({ max: 3 });
  });

  test("a retry has the same id and bytes, after more events and a restart", async () => {
    const { say, batches, receiver, restart, failures } = await batched(
      { max: 10 },
      { config: await store() },
    );
    receiver.answer = () => 500;
    for (const text of numbered(2)) say(text);
    await expect.poll(failures).toHaveLength(1);
    say("later");
    await restart();
    receiver.answer = () => 200;
    await expect.poll(batches).toEqual([["0", "1"], ["later"]]);
    const tries = receiver.requests.slice(0, -1).map(({ headers, body }) => headers["webhook-id"] + body);
    expect(tries.length).toBeGreaterThan(1);
    expect(new Set(tries).size).toBe(1);
    expect(new Set(receiver.requests.map(({ headers }) => headers["webhook-id"])).size).toBe(2);
  });
});

test("`waitMs` gathers events that come apart, and a full batch does not wait", async () => {
  const { say, cursor, batches, patch } = await batched({ max: 3, waitMs: 60_000 });
  for (const text of numbered(4)) {
    say(text);
    await cursor();
  }
  await expect.poll(batches).toEqual([["0", "1", "2"]]);
  await patch({ batch: { max: 3, waitMs: 30 } });
  await expect.poll(batches).toEqual([["0", "1", "2"], ["3"]]);
});

test("events that wait for a batch outlive a restart", async () => {
  const { say, cursor, batches, restart } = await batched({ max: 2, waitMs: 60_000 });
  say("early");
  await cursor();
  await restart();
  say("late");
  await expect.poll(batches).toEqual([["early", "late"]]);
});

test("large events make smaller batches", async () => {
  const { say, batches, receiver } = await batched({ max: 1000 });
  for (const text of numbered(200)) say(text.padEnd(15_000, "x"));
  await expect.poll(() => batches().flat()).toHaveLength(200);
  expect(Math.max(...receiver.requests.map(({ body }) => body.length))).toBeLessThan(1_100_000);
});

test("a failed batch loses the events of a world whose grant has gone, and takes a new id", async () => {
  const { gateway, say, batches, receiver, failures } = await batched({ max: 10 });
  receiver.answer = () => 500;
  say("in the hall");
  say("in the yard", { world: "yard" });
  await expect.poll(failures).toHaveLength(1);
  await gateway.admin.request("PATCH", "/v1/agents/scout", { worlds: ["yard"] });
  receiver.answer = ({ event }) => (event.events.length === 1 ? 200 : 500);
  await expect.poll(batches).toEqual([["in the yard"]]);
  expect(new Set(receiver.requests.map(({ headers }) => headers["webhook-id"])).size).toBe(2);
});

test("a batch that has lost its first event that way is still replayed by its id", async () => {
  const world = await batched({ max: 10 }, { settings: { retrySeconds: [] } });
  const { gateway, say, batches, receiver, shown, history, replay } = world;
  receiver.answer = () => 500;
  say("in the hall");
  say("in the yard", { world: "yard" });
  await expect.poll(shown).toMatchObject({ givenUp: 1 });
  await gateway.admin.request("PATCH", "/v1/agents/scout", { worlds: ["yard"] });
  await replay({ failed: true });
  await expect.poll(history).toHaveLength(2);
  await expect.poll(shown).toMatchObject({ givenUp: 1 });
  receiver.answer = () => 200;
  await replay({ event: (await history())[0].event });
  await expect.poll(batches).toEqual([["in the yard"]]);
});

test("a new filter applies to the events that wait for a batch", async () => {
  const { say, cursor, batches, patch } = await batched({ max: 3, waitMs: 60_000 });
  for (const text of ["keep", "drop"]) say(text);
  await cursor();
  await patch({ filter: { match: "keep" }, batch: { max: 3 } });
  await expect.poll(batches).toEqual([["keep"]]);
});

test("a batch that was given up is replayed by the id in the history", async () => {
  const world = await batched({ max: 10 }, { settings: { retrySeconds: [] } });
  const { say, batches, receiver, shown, history, replay } = world;
  receiver.answer = () => 500;
  for (const text of numbered(2)) say(text);
  await expect.poll(shown).toMatchObject({ givenUp: 1 });
  receiver.answer = () => 200;
  const [{ event }] = await history();
  expect((await replay({ event })).status).toBeLessThan(300);
  await expect.poll(batches).toEqual([["0", "1"]]);
  expect(receiver.requests.at(-1).headers["webhook-id"]).toBe(event);
});

test("`batch: false` goes back to single events", async () => {
  const { say, patch, delivered } = await batched({ max: 10 });
  expect((await patch({ batch: false })).body).not.toHaveProperty("batch");
  say("alone");
  await expect.poll(delivered).toEqual(["alone"]);
});

test.each([[{ batch: { max: 0 } }], [{ batch: { max: 1001 } }], [{ batch: {} }], [{ replies: true }]])(
  "%j is refused",
  async (changes) => {
    const { scout, receiver, patch } = await batched({ max: 10 });
    const created = await scout.request("POST", "/v1/webhooks", {
      url: receiver.url,
      batch: { max: 2 },
      ...changes,
    });
    for (const { body } of [created, await patch(changes)]) {
      expect(body).toMatchObject({ code: "invalid_request", detail: expect.stringContaining("batch") });
    }
  },
);
