import { expect, test } from "vitest";
import { z } from "zod";
import { parseInput } from "./input.js";
import { nearestWord } from "./nearest-word.js";

test.each([
  ["mvoe", "move"],
  ["dry_run", "dryRun"],
  ["mention", "mentions"],
  ["help", undefined],
])("%j is taken for %j", (typed, meant) => {
  expect(nearestWord(typed, ["move", "sell", "dryRun", "mentions"])).toBe(meant);
});

test("the valid fields are listed once, however many are unknown", () => {
  expect(() => parseInput(z.strictObject({ text: z.string().optional() }), { x: 1, txet: 2 })).toThrow(
    '"x" is not a known field. Valid fields: text. "txet" is not a known field. Did you mean "text"?',
  );
});
