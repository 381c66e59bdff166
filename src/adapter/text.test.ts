import fc from "fast-check";
import { expect, it } from "vitest";
import { splitText, stripFormatting } from "./text.js";

const segments = (text) => [...new Intl.Segmenter().segment(text)];
const SIZE_IN = {
  bytes: (text) => new TextEncoder().encode(text).length,
  utf16: (text) => text.length,
  codepoints: (text) => Array.from(text).length,
  graphemes: (text) => segments(text).length,
};
const awkward = fc.constantFrom(
  "a",
  " ",
  "\r\n",
  "e\u0301",
  "\u0301",
  "👩‍👩‍👧‍👦",
  "🇳",
  "🇴",
  "👍🏽",
  "\u200D",
  "한",
  "क्षि",
);
const anyText = fc.string({
  unit: fc.oneof(awkward, fc.string({ unit: "binary", minLength: 1, maxLength: 1 })),
  maxLength: 60,
  size: "max",
});

it.each(Object.keys(SIZE_IN))(
  "makes parts that rejoin, fit in %s, and break no grapheme that fits",
  (unit) => {
    const sizeOf = SIZE_IN[unit];
    // One code point can take four bytes.
    const limit = fc.integer({ min: { bytes: 4, utf16: 2 }[unit] ?? 1, max: 30 });
    const property = fc.property(anyText, limit, (text, max) => {
      const parts = splitText(text, { max, unit });
      expect(parts.join("")).toBe(text);
      expect(parts.filter((part) => sizeOf(part) > max || !part.isWellFormed() || (text && !part))).toEqual(
        [],
      );
      const cuts = parts.map((_part, index) => parts.slice(0, index).join("").length);
      const broken = segments(text).filter(({ segment, index }) =>
        cuts.some((cut) => cut > index && cut < index + segment.length),
      );
      expect(broken.filter(({ segment }) => sizeOf(segment) <= max)).toEqual([]);
    });
    fc.assert(property, { seed: 2, numRuns: 200 });
  },
);

it("prefers to break after a word, unless that wastes half a part", () => {
  const limit = { max: 10, unit: "utf16" };
  expect(splitText("hello wide world", limit)).toEqual(["hello ", "wide world"]);
  expect(splitText("a bcdefghijkl", limit)).toEqual(["a bcdefghi", "jkl"]);
  expect(splitText("just fits!", limit)).toEqual(["just fits!"]);
});

it.each([
  ["see https://x.example/a/b/c/d/e/f ok", ["see ", "https://x.example/a/b/c/d/e/f ", "ok"]],
  ["then you should run `npm run my build`", ["then you should run ", "`npm run my build`"]],
  ["it is in [the new manual](a/b.md)", ["it is in ", "[the new manual](a/b.md)"]],
  ["do give my best to @**Ann van Lee**", ["do give my best to ", "@**Ann van Lee**"]],
  [`${"好".repeat(20)}。${"好".repeat(20)}`, [`${"好".repeat(20)}。`, "好".repeat(20)]],
  ["ภาษาไทย".repeat(5), ["ภาษาไทย".repeat(4), "ภาษาไทย"]],
])("keeps links, code, markup and words whole in %j", (text, parts) => {
  expect(splitText(text, { max: 30, unit: "utf16" })).toEqual(parts);
});

it("strips colour codes with their digits, and no other digits", () => {
  expect(stripFormatting("\x0303Hello\x03 \x034,12\x02a\x0f,5 \x04FF00aab \x1b[1;31mc \x03042")).toBe(
    "Hello a,5 b c 2",
  );
});
