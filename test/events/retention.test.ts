import { statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { bothStores } from "../support/redis.js";
import { readAll } from "../support/store-suite.js";
import { hooked } from "../webhooks/hooked.js";
import { numbered, stage, texts } from "./stage.js";

const MB = 1024 * 1024;
const seams = { sweepMs: 20 };
const SPEECH = "types=speech.heard";

const typesOf = (events) => [...new Set(events.map(({ type }) => type))];
const sizeOf = async ({ store }) => (await store.bounds()).bytes;

describe.each(bothStores())("on %s", (_name, store) => {
  const sized = async (megabytes) => ({ retention: { megabytes }, ...(await store()) });

  test("speech owed to a dead receiver outlives moves worth ten times the retention", async () => {
    const { say, walk, receiver, delivered, faults, replay } = await hooked({ config: await sized(0.5) });
    receiver.answer = () => 503;
    for (const text of numbered(301)) say(text);
    await walk(25_000);
    await expect.poll(() => sizeOf(faults)).toBeLessThanOrEqual(0.5 * MB);
    receiver.answer = () => 200;
    await replay({ failed: true });
    await expect.poll(() => new Set(delivered())).toEqual(new Set(numbered(301)));
  });

  test("the log keeps to its size all through a flood", async () => {
    const { walk, faults } = await stage(await sized(2));
    let largest = 0;
    for (let round = 0; round < 60; round++) {
      await walk(1000);
      largest = Math.max(largest, await sizeOf(faults));
    }
    expect(largest).toBeGreaterThan(1.5 * MB);
    expect(largest).toBeLessThan(5 * MB);
  });

  test("a gap goes only to those who could have wanted what was lost", async () => {
    const { gateway, scout, say, walk, cursor, faults, restart } = await stage(await sized(0.1));
    const guest = await gateway.agent("guest", { worlds: ["yard"] });
    const after = await cursor();
    say("before");
    await walk(2000);
    say("after");
    await expect.poll(() => sizeOf(faults)).toBeLessThanOrEqual(0.1 * MB);
    await restart();

    expect(texts(await scout.events(SPEECH, after))).toEqual(["before", "after"]);
    expect(texts((await scout.post("/v1/listen", { wait: 0, filter: { match: "." } })).events)).toEqual([
      "before",
      "after",
    ]);
    for (const query of ["types=entity.changed", "worlds=yard"]) {
      expect(typesOf(await scout.events(query, after))).not.toContain("feed.gap");
    }
    expect(typesOf(await guest.events("", after))).not.toContain("feed.gap");

    const all = await scout.events("types=speech.heard,entity.moved", after);
    const [first, gap, ...rest] = all;
    expect(texts([first, gap, all.at(-1)])).toEqual(["before", "feed.gap", "after"]);
    expect(gap.data.oldest).toBe(rest[0].id);
    expect(typesOf(rest)).toEqual(["entity.moved", "speech.heard"]);
    expect(await scout.events("types=speech.heard,entity.moved", gap.id)).toEqual(rest);
  });

  test("a gap that one page leaves for the next is given, though memory still has that stretch", async () => {
    const { scout, say, walk, cursor, faults, restart } = await stage(await sized(0.2));
    const after = await cursor();
    await walk(50);
    await restart();
    for (const text of numbered(150)) say(text);
    await walk(1000);
    await expect.poll(() => sizeOf(faults)).toBeLessThanOrEqual(0.2 * MB);
    const read = [];
    for (let next = after, events = [0]; events.length > 0; read.push(...events)) {
      ({ events, next } = await scout.get(`/v1/events?${SPEECH},entity.moved&limit=100&after=${next}`));
    }
    expect(typesOf(read)).toEqual(["speech.heard", "feed.gap", "entity.moved"]);
  });

  test("what comes and goes in one avatar's own view pushes out nobody's speech", async () => {
    const { gateway, scout, say, cursor, privateViews, faults, restart } = await stage(await sized(0.5));
    await (await gateway.agent("roamer")).act("hall", "join");
    const after = await cursor();
    say("kept");
    for (let round = 0; round < 30; round++) {
      privateViews.roamer.snapshot(
        numbered(100).map((n) => ({ id: `${round}/${n}`, kind: "npc", type: "rat" })),
      );
      await cursor();
    }
    await expect.poll(() => sizeOf(faults)).toBeLessThanOrEqual(0.5 * MB);
    await restart();
    expect(texts(await scout.events(SPEECH, after))).toEqual(["kept"]);
  });

  test("a reader of speech is never handed a passing event by the store", async () => {
    const { scout, say, walk, faults, restart } = await stage(await store());
    say("first");
    await walk(10_000);
    say("last");
    await restart();
    const { readLog } = faults.store;
    const read = [];
    faults.store.readLog = async (...args) => {
      const page = await readLog(...args);
      read.push(...page.events);
      return page;
    };
    expect(texts(await scout.events(SPEECH))).toEqual(["first", "last"]);
    expect(texts((await scout.get(`/v1/events?${SPEECH}`)).events)).toEqual(["first", "last"]);
    expect(typesOf(read)).toContain("speech.heard");
    expect(typesOf(read)).not.toContain("entity.moved");
  });

  test("joins with huge options cost neither the log nor the journal much", async () => {
    const { scout, say, faults } = await stage(await sized(4), seams);
    say("kept");
    const options = { colour: "red", padding: "x".repeat(250_000) };
    for (let n = 0; n < 40; n++) {
      const { input } = await scout.act("hall", "join", { name: "Scout", options });
      expect(input).toEqual({ name: "Scout", omitted: expect.any(String) });
    }
    expect(JSON.stringify(await faults.records("actions")).length).toBeLessThan(100_000);
    expect(await sizeOf(faults)).toBeLessThan(100_000);
    expect(texts(await scout.events(SPEECH))).toEqual(["kept"]);
  });

  test("actions that finish while an agent's oldest are being removed count against its share too", async () => {
    const { scout, faults } = await stage(await sized(1), seams);
    const { list } = faults.store;
    // The trim's first page is held back, so it knows only the actions that had finished when it began.
    let release: (() => void) | undefined;
    faults.store.list = async (collection, range) => {
      const rows = await list(collection, range);
      if (collection === "actions-by-agent" && !release)
        await new Promise((resolve) => {
          release = resolve;
        });
      return rows;
    };
    for (let n = 0; n < 100; n++)
      await scout.act("hall", "join", { options: { padding: "x".repeat(15_000) } });
    release();
    await expect.poll(async () => (await faults.records("actions")).length).toBeLessThan(70);
  });

  test("an agent that fills the log loses its own events and actions, and nobody else any", async () => {
    const { gateway, scout, say, cursor, faults, restart } = await stage(await sized(1), seams);
    const hog = await gateway.agent("hog");
    const after = await cursor();
    const own = await scout.act("hall", "join");
    say("kept");
    const options = { padding: "x".repeat(15_000) };
    for (let n = 0; n < 200; n++) await hog.act("hall", "join", { options });
    await expect.poll(() => sizeOf(faults)).toBeLessThanOrEqual(MB);
    await expect.poll(async () => (await faults.records("actions")).length).toBeLessThan(100);
    await restart();

    const seen = await scout.events("types=speech.*,action.finished&own=true", after);
    expect(texts(seen)).toEqual(expect.arrayContaining(["kept", "action.finished"]));
    expect(typesOf(seen)).not.toContain("feed.gap");
    expect(await scout.get(`/v1/actions/${own.id}`)).toEqual(own);
    expect(typesOf(await hog.events("own=true", after))).toContain("feed.gap");
  });

  test("a webhook holds back from old age only what it is owed", async () => {
    const webhook = { filter: { types: ["speech.heard"], worlds: ["hall"] }, concurrency: 1 };
    const { say, walk, receiver, faults, delivered, passHours, replay } = await hooked({
      webhook,
      settings: { retrySeconds: [86_400, 86_400], disableAfterHours: 1000 },
      config: { retention: { days: 1 }, ...(await store()) },
      seams,
    });
    receiver.answer = () => 503;
    say("in hand");
    say("owed");
    say("elsewhere", { world: "yard" });
    await walk(10);
    await expect.poll(() => receiver.requests).toHaveLength(1);
    passHours(25);
    const held = async () => (await readAll(faults.store)).map(({ body }) => JSON.parse(body).data.text);
    await expect.poll(held).toEqual(["owed"]);
    receiver.answer = () => 200;
    await replay({ failed: true });
    await expect.poll(delivered).toEqual(["in hand", "owed"]);
    await expect.poll(held).toEqual([]);
  });
});

test("lowering the retention gives disk back", async () => {
  const { gateway, walk, restart } = await stage({}, seams);
  await walk(50_000);
  await gateway.stop();
  const fileSize = () => statSync(join(gateway.dataDir, "worldgate.db")).size;
  expect(fileSize()).toBeGreaterThan(10 * MB);
  await restart({ retention: { megabytes: 1 } });
  await expect.poll(fileSize).toBeLessThan(3 * MB);
});
