import { expect, it } from "vitest";
import { RecentKeys } from "./recent.js";

it("says whether a key is new", () => {
  const seen = new RecentKeys(10);
  expect(["a", "b", "a"].map((key) => seen.add(key))).toEqual([true, true, false]);
});

it.each([1, 16, 100])("holds the newest keys, and at most %i", (capacity) => {
  const seen = new RecentKeys(capacity);
  const keys = Array.from({ length: 1000 }, (_, index) => String(index));
  for (const key of keys) seen.add(key);
  const held = keys.filter((key) => seen.has(key));
  expect(held).toEqual(keys.slice(-held.length));
  expect(held.length).toBeLessThanOrEqual(capacity);
  expect(held.length).toBeGreaterThanOrEqual((capacity * 15) / 16);
});

it("does not forget a key that keeps coming", () => {
  const seen = new RecentKeys(4);
  seen.add("regular");
  for (let count = 0; count < 20; count++) {
    seen.add(String(count));
    expect(seen.add("regular")).toBe(false);
  }
});
