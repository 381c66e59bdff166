import fc from "fast-check";
import { expect, it } from "vitest";
import { Collection, type Store } from "../../src/store/store.js";
import { closing } from "./gateway.js";

/** Makes a new, empty place for a store, and returns how to open it, again and again. */
type StoreFactory = () => Promise<() => Promise<Store>>;

export function newEvent(body = "{}", fields = {}) {
  return { timeMs: 1000, type: "native", world: "w", agent: undefined, parties: undefined, body, ...fields };
}

export const put = (key, value = "1", collection = "c") => ({ collection, key, value });

export const speech = (body = "{}", fields = {}) => newEvent(body, { type: "speech.heard", ...fields });

/** Every event after a position, page by page. */
export async function readAll(store, after = 0, lanes = "all") {
  const { head } = await store.bounds();
  const events = [];
  for (let seq = after; seq < head; ) {
    const page = await store.readLog(seq, 500, lanes);
    events.push(...page.events);
    seq = page.upTo;
  }
  return events;
}

/** Removes the first rows of a lane. */
export async function dropFirst(store, lane, limit, losses = {}) {
  await store.dropRows(lane, await store.listRows(lane, { after: 0, limit }), losses);
}

const positions = (events) => events.map(({ seq }) => seq);

/** What every store must do. */
export function storeSuite(factory: StoreFactory) {
  const fresh = async () => closing(await (await factory())());

  it("starts empty, with an epoch of its own that fits in an event id", async () => {
    const [store, other] = [await fresh(), await fresh()];
    expect(await store.bounds()).toEqual({ oldest: 1, head: 0, bytes: 0, passingBytes: 0 });
    expect(await store.readLog(0, 10, "all")).toMatchObject({ events: [], upTo: 0 });
    expect(store.epoch).toMatch(/^[0-9a-z]+$/);
    expect(store.epoch).not.toBe(other.epoch);
  });

  it("numbers events from 1, and reads them after any position", async () => {
    const store = await fresh();
    const whisper = speech('{"a":1}', { agent: "scout", parties: '{"to":["scout"]}', timeMs: 2 ** 42 });
    expect(await store.commit([newEvent(), whisper], [])).toBe(2);
    expect(await store.commit([], [put("k")])).toBe(2);
    expect(await store.commit([newEvent()], [])).toBe(3);
    expect(await store.readLog(1, 1, "all")).toMatchObject({ events: [{ ...whisper, seq: 2 }], upTo: 2 });
    expect(await readAll(store, 2)).toEqual([{ ...newEvent(), seq: 3 }]);
    expect(await store.readLog(3, 10, "all")).toMatchObject({ events: [], upTo: 3 });
  });

  it.each([1, 500])("applies a commit of %i events whole or not at all", async (count) => {
    const store = await fresh();
    await store.commit([newEvent()], [put("kept", "old")]);
    const before = await store.bounds();
    const unstorable = newEvent("{}", { type: null });
    await expect(
      store.commit([...Array(count).fill(newEvent()), unstorable], [put("kept", "new"), put("added")]),
    ).rejects.toThrow();
    expect(await store.bounds()).toEqual(before);
    expect(await store.list("c", { limit: 10 })).toEqual([{ key: "kept", value: "old" }]);
    expect(await store.commit([newEvent()], [])).toBe(2);
  });

  it("gives back commits of any size as they came", async () => {
    const store = await fresh();
    const event = fc.record(
      {
        timeMs: fc.constantFrom(1, 2 ** 42),
        type: fc.constantFrom("native", "speech.heard"),
        world: fc.constantFrom("a", "b"),
        agent: fc.constantFrom(undefined, "scout"),
        body: fc.oneof(fc.string({ unit: "binary" }), fc.constantFrom("a\0b", "€".repeat(3000))),
      },
      { noNullPrototype: true },
    );
    const asDrafted = (sent) => ({
      ...sent,
      parties: sent.type === "native" || !sent.agent ? undefined : '{"to":[]}',
      body: JSON.stringify(sent.body),
    });
    let [head, bytes, passingBytes] = [0, 0, 0];
    for (const numRuns of [1, 63, 64, 3000, 2, 200]) {
      const events = fc.sample(event, { seed: numRuns, numRuns }).map(asDrafted);
      expect(await store.commit(events, [put("last", String(numRuns))])).toBe(head + numRuns);
      const read = await readAll(store, head);
      expect(await readAll(store, head, "lasting")).toEqual(read.filter(({ type }) => type !== "native"));
      expect(read).toEqual(events.map((sent) => ({ ...sent, seq: ++head })));
      expect(await store.get("c", "last")).toBe(String(numRuns));
      for (const { type, body } of events) {
        if (type === "native") passingBytes += Buffer.byteLength(`${body}\n`);
        else bytes += Buffer.byteLength(body);
      }
    }
    const bounds = await store.bounds();
    // A run's size includes the line breaks between its events.
    let runs = 0;
    for (let after = 0; after !== undefined; ) {
      const rows = await store.listRows("passing", { after, limit: 100 });
      runs += rows.length;
      after = rows.at(-1)?.seq;
    }
    expect(bounds).toMatchObject({ oldest: 1, head, bytes: bytes + bounds.passingBytes });
    expect(bounds.passingBytes).toBe(passingBytes - runs);
  });

  it("takes other writes while a large commit is under way", async () => {
    const store = await fresh();
    const outcomes = await Promise.all([
      store.commit(Array(500).fill(newEvent()), [put("k", "first")]),
      store.putIfAbsent("c", "k", "second"),
      store.commit([newEvent()], []),
    ]);
    expect(outcomes).toEqual([500, "first", 501]);
  });

  it.each([newEvent, speech])("returns fewer events when they are large, but always one", async (make) => {
    const store = await fresh();
    await store.commit(Array(3).fill(make("x".repeat(5_000_000))), []);
    const { events, upTo } = await store.readLog(0, 100, "all");
    expect([positions(events), upTo]).toEqual([[1], 1]);
  });

  it("applies writes in order, and keeps collections apart", async () => {
    const store = await fresh();
    const remove = (key) => ({ ...put(key), value: undefined });
    await store.commit([], [put("a"), put("a", "2"), put("b"), remove("b"), remove("z"), put("a", "3", "d")]);
    expect(await store.list("c", { limit: 10 })).toEqual([{ key: "a", value: "2" }]);
    expect(await store.get("d", "a")).toBe("3");
    expect(await store.get("c", "b")).toBeUndefined();
  });

  it("puts a value only where there is none, and tells every rival the winner", async () => {
    const store = await fresh();
    const rivals = ["a", "b", "c"].map((value) => store.putIfAbsent("c", "k", value));
    expect(await Promise.all(rivals)).toEqual(["a", "a", "a"]);
    expect(await store.list("c", { limit: 10 })).toEqual([{ key: "k", value: "a" }]);
    expect(await store.putIfAbsent("d", "k", "apart")).toBe("apart");
    await store.commit([], [{ ...put("k"), value: undefined }]);
    expect(await store.putIfAbsent("c", "k", "again")).toBe("again");
  });

  it("reads a long log in pages of any size", async () => {
    const store = await fresh();
    await store.commit(
      Array.from({ length: 64 }, (_, index) => (index % 5 ? newEvent() : speech())),
      [],
    );
    for (const limit of [1, 15, 16, 17, 32, 63, 64]) {
      const { events, upTo } = await store.readLog(1, limit, "all");
      expect(positions(events)).toEqual(Array.from({ length: Math.min(limit, 63) }, (_, index) => index + 2));
      expect(upTo).toBe(events.at(-1).seq);
    }
  });

  it("lists any key range, in both directions", async () => {
    const store = await fresh();
    const key = (maxLength) => fc.string({ unit: fc.constantFrom(..."aB/%_*[~"), maxLength });
    const keys = [...new Set(fc.sample(key(3), { seed: 1, numRuns: 300 }))].sort();
    await store.commit([], [...keys.map((name) => put(name)), put("a", "1", "c2")]);
    const range = fc.record(
      { prefix: key(2), after: key(3), reverse: fc.boolean(), limit: fc.integer({ min: 1, max: 20 }) },
      { requiredKeys: ["limit"] },
    );
    const matchesModel = fc.asyncProperty(range, async (asked) => {
      const { prefix = "", after, reverse, limit } = asked;
      const expected = (reverse ? keys.toReversed() : keys)
        .filter((name) => name.startsWith(prefix))
        .filter((name) => after === undefined || (reverse ? name < after : name > after));
      expect((await store.list("c", asked)).map((row) => row.key)).toEqual(expected.slice(0, limit));
    });
    await fc.assert(matchesModel, { seed: 1, numRuns: 400 });
  });

  it("scans a collection across pages", async () => {
    const store = await fresh();
    const numbers = new Collection<number>(store, "n");
    const all = Array.from({ length: 1000 }, (_, index) => 1000 + index);
    await store.commit([], [...all.map((n) => numbers.put(`a/${n}`, n)), numbers.put("b/1", 1)]);
    const backwards = [];
    for await (const { value } of numbers.scan("a/", true)) backwards.push(value);
    expect(backwards).toEqual(all.toReversed());
  });

  it("scans large records in short pages, and misses none", async () => {
    const store = await fresh();
    const texts = new Collection<string>(store, "t");
    await store.commit(
      [],
      [..."abcdefg"].map((key) => texts.put(key, "€".repeat(100_000))),
    );
    const pages = [];
    for await (const page of texts.pages()) pages.push(page);
    expect(pages.length).toBeGreaterThan(2);
    expect(pages.flat().map(({ key }) => key)).toEqual([..."abcdefg"]);
  });

  it("keeps NUL and odd Unicode, and counts size in bytes", async () => {
    const store = await fresh();
    const text = `\uFEFFa\0b\r\u2028e\u0301👩‍👩‍👧\uFFFF\u{10FFFF}${JSON.stringify("\uD800")}`;
    await store.commit([speech(text), newEvent(text), speech(text)], [put("k", `${text}\n`)]);
    expect(await readAll(store)).toMatchObject(Array(3).fill({ body: text }));
    expect(await store.get("c", "k")).toBe(`${text}\n`);
    const size = Buffer.byteLength(text);
    await dropFirst(store, "lasting", 1);
    expect(await store.bounds()).toEqual({ oldest: 2, head: 3, bytes: 2 * size, passingBytes: size });
  });

  it("finds lasting events in one read, however many passing ones lie between", async () => {
    const store = await fresh();
    await store.commit([speech(), ...Array(20_000).fill(newEvent()), speech(), newEvent()], []);
    const { events, upTo } = await store.readLog(0, 10, "lasting");
    expect([positions(events), upTo]).toEqual([[1, 20_002], 20_003]);
  });

  it("lists the rows of each lane, in both directions", async () => {
    const store = await fresh();
    await store.commit([newEvent("ab"), speech("é"), newEvent("c", { agent: "scout", timeMs: 7 })], []);
    await store.commit([speech(), newEvent()], []);
    expect(await store.listRows("passing", { after: 0, limit: 10 })).toMatchObject([
      { seq: 3, bytes: 4, events: [{ seq: 1 }, { seq: 3, agent: "scout", timeMs: 7, type: "native" }] },
      { seq: 5, bytes: 2 },
    ]);
    expect(await store.listRows("lasting", { after: 5, limit: 10, reverse: true })).toMatchObject([
      { seq: 4 },
      { seq: 2, bytes: 2, events: [{ seq: 2, world: "w" }] },
    ]);
    expect(positions(await store.listRows("lasting", { after: 2, limit: 10 }))).toEqual([4]);
  });

  it("drops rows anywhere in a lane, counts each once, and records the losses", async () => {
    const store = await fresh();
    for (let round = 0; round < 3; round++)
      await store.commit([newEvent("abc"), newEvent("d"), speech()], []);
    for (const lane of ["passing", "lasting"]) {
      const [, middle] = await store.listRows(lane, { after: 0, limit: 10 });
      for (const _twice of [1, 2]) await store.dropRows(lane, [middle], { "native w": 5 });
    }
    const { events, upTo, losses } = await store.readLog(0, 100, "all");
    expect([positions(events), upTo, losses]).toEqual([[1, 2, 3, 7, 8, 9], 9, { "native w": 5 }]);
    expect(await store.bounds()).toEqual({ oldest: 1, head: 9, bytes: 14, passingBytes: 10 });
  });

  it("has everything after reopening, and never reuses a position", async () => {
    const open = await factory();
    const first = await open();
    await first.commit([newEvent(), speech("[]")], [put("k", "v")]);
    await first.close();

    const second = await open();
    expect(await readAll(second, 1)).toMatchObject([{ seq: 2, body: "[]" }]);
    for (const lane of ["passing", "lasting"]) await dropFirst(second, lane, 10, { "*": 2 });
    await second.close();

    const third = closing(await open());
    expect(third.epoch).toBe(first.epoch);
    expect(await third.get("c", "k")).toBe("v");
    expect(await third.bounds()).toEqual({ oldest: 3, head: 2, bytes: 0, passingBytes: 0 });
    expect((await third.readLog(0, 1, "all")).losses).toEqual({ "*": 2 });
    expect(await third.commit([newEvent()], [])).toBe(3);
  });
}
