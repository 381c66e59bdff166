import fc from "fast-check";
import { expect, it } from "vitest";
import { idAt, newId } from "./ids.js";

it("writes a time as the eleven digits that stored ids have", () => {
  const matchesPlainBase36 = fc.property(fc.integer({ min: 0, max: 2 ** 43 }), (timeMs) => {
    expect(idAt("act", timeMs)).toBe(
      `act_${BigInt(timeMs * 1000)
        .toString(36)
        .padStart(11, "0")}`,
    );
  });
  fc.assert(matchesPlainBase36, { seed: 1, numRuns: 500 });
});

it("makes ids that sort in the order of their making", () => {
  const ids = [idAt("act", Date.now()), ...Array.from({ length: 5000 }, () => newId("act"))];
  expect([...new Set(ids)].sort()).toEqual(ids);
});
