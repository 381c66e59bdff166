import type { TextLimit } from "../model/world.js";
import { type Span, UNSPACED_SCRIPTS, unbreakableSpans } from "./spans.js";

const segmenter = new Intl.Segmenter("und", { granularity: "grapheme" });
const wordSegmenter = new Intl.Segmenter("und", { granularity: "word" });

/** White space, and the punctuation that takes its place in Chinese and Japanese. */
const PAUSE = /^[\s、。，！？；]+$/;
const UNSPACED = new RegExp(`[${UNSPACED_SCRIPTS}]`, "u");
// Matches IRC colour codes with their digits, IRC's other style codes, and terminal (ANSI) style codes.
const FORMATTING =
  // biome-ignore lint/suspicious/noControlCharactersInRegex: these codes are control characters
  /\x03(?:\d\d?(?:,\d\d?)?)?|\x04(?:[\da-f]{6}(?:,[\da-f]{6})?)?|[\x02\x0f\x11\x16\x1d-\x1f]|\x1b\[[\d;]*m/gi;

/** Removes the colour and style codes of IRC and terminals, which no world shows as text. */
export function stripFormatting(text: string): string {
  return text.replace(FORMATTING, "");
}

export function graphemes(text: string): string[] {
  return Array.from(segmenter.segment(text), ({ segment }) => segment);
}

/** The length of text as a world counts it. */
export function measureText(text: string, unit: TextLimit["unit"]): number {
  switch (unit) {
    case "bytes":
      return Buffer.byteLength(text);
    case "utf16":
      return text.length;
    case "codepoints":
      return [...text].length;
    case "graphemes":
      return graphemes(text).length;
  }
}

interface Cut {
  /** An index into the text. */
  at: number;
  /** The size of what comes before it. */
  size: number;
  afterPause: boolean;
}

/** Every place within the limit at which the text can be cut. There is at least one. */
function cutsWithin(text: string, { max, unit }: TextLimit): Cut[] {
  const sizeOf = (piece: string): number => (unit === "graphemes" ? 1 : measureText(piece, unit));
  const cuts: Cut[] = [];
  let at = 0;
  let size = 0;
  for (const { segment } of segmenter.segment(text)) {
    for (const piece of sizeOf(segment) > max ? segment : [segment]) {
      at += piece.length;
      size += sizeOf(piece);
      if (size > max && cuts.length > 0) return cuts;
      cuts.push({ at, size, afterPause: PAUSE.test(piece) });
    }
  }
  return cuts;
}

/** The first part of what `splitText` gives. */
export function firstPart(text: string, limit: TextLimit): string {
  const { max, unit } = limit;
  // Segmenting long text is slow, so read only enough to see a span that begins in this part and would fit the next.
  let head = text.slice(0, 4 * max + 64);
  let cuts = cutsWithin(head, limit);
  // A grapheme can be of any length.
  while (head.length < text.length && 2 * (cuts.at(-1)?.at ?? 0) > head.length) {
    head = text.slice(0, 4 * head.length);
    cuts = cutsWithin(head, limit);
  }
  const furthest = cuts.at(-1)?.at ?? 0;
  if (furthest === text.length) return text;

  const fits = ({ start, end }: Span): boolean => measureText(head.slice(start, end), unit) <= max;
  const spans = unbreakableSpans(head).filter((span) => span.start < furthest && fits(span));
  let next = 0;
  const clean = cuts.filter(({ at }) => {
    while ((spans[next]?.end ?? Infinity) <= at) next++;
    return at <= (spans[next]?.start ?? Infinity);
  });
  const late = clean.filter(({ size }) => size > max / 2);
  const betweenWords = (): Cut | undefined => {
    if (!UNSPACED.test(head.charAt(furthest))) return undefined;
    const wordStart = wordSegmenter.segment(head).containing(furthest)?.index;
    return late.find(({ at }) => at === wordStart);
  };
  const best = late.findLast(({ afterPause }) => afterPause) ?? betweenWords() ?? clean.at(-1);
  return text.slice(0, best?.at ?? furthest);
}

/**
 * Splits text into parts within the limit: between words where that wastes little, else between
 * graphemes, and between code points only for a grapheme too large by itself. A link, code or
 * Markdown that fits in one part stays whole. Joined, the parts are the text again.
 */
export function splitText(text: string, limit: TextLimit): string[] {
  if (measureText(text, limit.unit) <= limit.max) return [text];
  const parts: string[] = [];
  for (let rest = text; rest !== ""; ) {
    const part = firstPart(rest, limit);
    parts.push(part);
    rest = rest.slice(part.length);
  }
  return parts;
}
