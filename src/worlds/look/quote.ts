import { isRecord } from "../../model/input.js";
import { clipText } from "./fit.js";

// Line breaks that JSON leaves alone, direction overrides and other invisible characters.
// Joiners stay, since emoji and several scripts need them.
const INVISIBLE = /(?![\u200c\u200d])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;

/** The size limit for a type or a key. Ids get a larger one, since a clipped id is useless. */
export const LABEL_BYTES = 48;

function inQuotes(text: string): string {
  return JSON.stringify(text).replace(INVISIBLE, (character) =>
    character
      .split("")
      .map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`)
      .join(""),
  );
}

/** A world's text as one double-quoted line that it cannot break out of. */
export function quote(text: string, maxBytes = 120): string {
  return inQuotes(clipText(text, maxBytes, (kept) => Buffer.byteLength(inQuotes(kept))));
}

/** An id or a type: bare when it is one plain word, and otherwise quoted. */
export function word(text: string, maxBytes = 512): string {
  return /^[\w:.@+/-]{1,64}$/.test(text) ? text : quote(text, maxBytes);
}

/** Any JSON on one line, with every string quoted. */
export function describeValue(value: unknown): string {
  if (typeof value === "string") return quote(value, Infinity);
  if (Array.isArray(value)) return `[${value.map(describeValue).join(", ")}]`;
  if (!isRecord(value)) return JSON.stringify(value) ?? "null";
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  return `{${entries.map(([key, item]) => `${word(key)}: ${describeValue(item)}`).join(", ")}}`;
}
