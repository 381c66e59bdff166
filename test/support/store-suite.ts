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

const KEEP_ALL = { beforeMs: 0, keepAfter: Infinity, maxBytes: Infinity };
const held = async (store) => (await store.readEvents(0, 100)).map(({ seq }) => seq);

async function trim(store, rule) {
  let total = 0;
  for (let removed = 1; removed > 0; total += removed)
    removed = await store.trimEvents({ ...KEEP_ALL, ...rule });
  return total;
}

/** What every store must do. */
export function storeSuite(factory: StoreFactory) {
  const fresh = async () => closing(await (await factory())());

  it("starts empty, with an epoch of its own that fits in an event id", async () => {
    const [store, other] = [await fresh(), await fresh()];
    expect(await store.bounds()).toEqual({ oldest: 1, head: 0, bytes: 0 });
    expect(await store.readEvents(0, 10)).toEqual([]);
    expect(store.epoch).toMatch(/^[0-9a-z]+$/);
    expect(store.epoch).not.toBe(other.epoch);
  });

  it("numbers events from 1, and reads them after any position", async () => {
    const store = await fresh();
    const whisper = newEvent('{"a":1}', { agent: "scout", parties: '{"to":["scout"]}', timeMs: 2 ** 42 });
    expect(await store.commit([newEvent(), whisper], [])).toBe(2);
    expect(await store.commit([], [put("k")])).toBe(2);
    expect(await store.commit([newEvent()], [])).toBe(3);
    expect(await store.readEvents(1, 1)).toEqual([{ ...whisper, seq: 2 }]);
    expect(await store.readEvents(2, 10)).toEqual([{ ...newEvent(), seq: 3 }]);
    expect(await store.readEvents(3, 10)).toEqual([]);
    // Where a cursor from another store starts.
    expect(await store.readEvents(-1, 1)).toMatchObject([{ seq: 1 }]);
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
        parties: fc.constantFrom(undefined, '{"to":[]}'),
        body: fc.oneof(fc.string({ unit: "binary" }), fc.constantFrom("a\0b", "€".repeat(3000))),
      },
      { noNullPrototype: true },
    );
    let [head, bytes] = [0, 0];
    for (const numRuns of [1, 63, 64, 3000, 2, 200]) {
      const events = fc.sample(event, { seed: numRuns, numRuns });
      expect(await store.commit(events, [put("last", String(numRuns))])).toBe(head + numRuns);
      const read = [];
      while (read.length < numRuns) read.push(...(await store.readEvents(head + read.length, numRuns)));
      expect(read).toEqual(events.map((sent) => ({ ...sent, seq: ++head })));
      expect(await store.get("c", "last")).toBe(String(numRuns));
      for (const { body } of events) bytes += Buffer.byteLength(body);
    }
    expect(await store.bounds()).toEqual({ oldest: 1, head, bytes });
  });

  it("takes other writes while a large commit is under way", async () => {
    const store = await fresh();
    const outcomes = await Promise.all([
      store.commit(Array(500).fill(newEvent()), [put("k", "first")]),
      store.putIfAbsent("c", "k", "second"),
      store.trimEvents({ ...KEEP_ALL, maxBytes: 0 }),
      store.commit([newEvent()], []),
    ]);
    expect(outcomes).toEqual([500, "first", 500, 501]);
  });

  it("returns fewer events when they are large, but always one", async () => {
    const store = await fresh();
    await store.commit(Array(3).fill(newEvent("x".repeat(5_000_000))), []);
    expect(await held(store)).toEqual([1]);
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
    await store.commit(Array(64).fill(newEvent()), []);
    for (const limit of [1, 15, 16, 17, 32, 63, 64]) {
      const positions = (await store.readEvents(1, limit)).map(({ seq }) => seq);
      expect(positions).toEqual(Array.from({ length: Math.min(limit, 63) }, (_, index) => index + 2));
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
    await store.commit([], await numbers.deleteAll("a/"));
    expect(await numbers.list({ limit: 10 })).toEqual([{ key: "b/1", value: 1 }]);
  });

  it("keeps NUL and odd Unicode, and counts size in bytes", async () => {
    const store = await fresh();
    const text = `\uFEFFa\0b\r\n\u2028e\u0301👩‍👩‍👧\uFFFF\u{10FFFF}${JSON.stringify("\uD800")}`;
    await store.commit([newEvent(text), newEvent(text)], [put("k", text)]);
    expect(await store.readEvents(1, 1)).toMatchObject([{ body: text }]);
    expect(await store.get("c", "k")).toBe(text);
    const size = Buffer.byteLength(text);
    await trim(store, { maxBytes: size });
    expect(await store.bounds()).toEqual({ oldest: 2, head: 2, bytes: size });
  });

  it.each([
    ["nothing that is young and fits", { beforeMs: 100, maxBytes: 40 }, [1, 2, 3, 4]],
    ["by age", { beforeMs: 300 }, [3, 4]],
    ["by age only up to keepAfter", { beforeMs: 999, keepAfter: 1 }, [2, 3, 4]],
    ["by size, whatever keepAfter says", { maxBytes: 19, keepAfter: 0 }, [4]],
  ])("trims %s", async (_what, rule, left) => {
    const store = await fresh();
    const events = [100, 200, 300, 400].map((timeMs) => newEvent("0123456789", { timeMs }));
    await store.commit(events, []);
    expect(await trim(store, rule)).toBe(4 - left.length);
    expect(await held(store)).toEqual(left);
    expect(await store.bounds()).toEqual({ oldest: left[0], head: 4, bytes: 10 * left.length });
  });

  it("leaves no hole when the clock has gone back", async () => {
    const store = await fresh();
    const events = [100, 900, 100].map((timeMs) => newEvent("{}", { timeMs }));
    await store.commit(events, []);
    await trim(store, { beforeMs: 500 });
    expect(await held(store)).toEqual([2, 3]);
  });

  it("trims a long log in slices", async () => {
    const store = await fresh();
    await store.commit(Array(5000).fill(newEvent()), []);
    const first = await store.trimEvents({ ...KEEP_ALL, maxBytes: 0 });
    expect(first).toBeLessThan(5000);
    expect(first + (await trim(store, { maxBytes: 0 }))).toBe(5000);
  });

  it("has everything after reopening, and never reuses a position", async () => {
    const open = await factory();
    const first = await open();
    await first.commit([newEvent(), newEvent("[]")], [put("k", "v")]);
    await first.close();

    const second = await open();
    expect(await second.readEvents(1, 10)).toMatchObject([{ seq: 2, body: "[]" }]);
    await trim(second, { maxBytes: 0 });
    await second.close();

    const third = closing(await open());
    expect(third.epoch).toBe(first.epoch);
    expect(await third.get("c", "k")).toBe("v");
    expect(await third.bounds()).toEqual({ oldest: 3, head: 2, bytes: 0 });
    expect(await third.commit([newEvent()], [])).toBe(3);
  });
}
