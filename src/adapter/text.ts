import type { TextLimit } from "../model/world.js";

const segmenter = new Intl.Segmenter("und", { granularity: "grapheme" });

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

/**
 * Splits text into parts within the limit: after white space where that wastes little, else between
 * graphemes, and between code points only for a grapheme too large by itself. Joined, the parts are
 * the text again.
 */
export function splitText(text: string, { max, unit }: TextLimit): string[] {
  if (measureText(text, unit) <= max) return [text];
  const sizeOf = (piece: string): number => (unit === "graphemes" ? 1 : measureText(piece, unit));
  const pieces = graphemes(text).flatMap((grapheme) => (sizeOf(grapheme) > max ? [...grapheme] : grapheme));

  const parts: string[] = [];
  for (let start = 0; start < pieces.length; ) {
    let end = start;
    let size = 0;
    let wordEnd: number | undefined;
    for (let piece = pieces[end]; piece !== undefined; piece = pieces[++end]) {
      size += sizeOf(piece);
      if (size > max && end > start) break;
      if (size > max / 2 && /^\s+$/.test(piece)) wordEnd = end + 1;
    }
    if (end < pieces.length) end = wordEnd ?? end;
    parts.push(pieces.slice(start, end).join(""));
    start = end;
  }
  return parts;
}
