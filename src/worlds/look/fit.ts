import { splitText } from "../../adapter/text.js";

/** The room that a value takes in a JSON list. */
export const bytesOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value) ?? "") + 1;

/**
 * Text cut between graphemes, with an ellipsis where it was cut, so that it takes about `maxBytes`
 * once written out. Escapes count: a control character takes six bytes.
 */
export function clipText(text: string, maxBytes: number, sizeOf: (text: string) => number = bytesOf): string {
  if (text.length <= maxBytes && sizeOf(text) <= maxBytes) return text;
  for (let room = maxBytes; room >= 4; room = Math.floor(room * 0.8)) {
    const [kept = ""] = splitText(text.slice(0, room + 64), { max: room, unit: "bytes" });
    if (sizeOf(kept) <= maxBytes) return `${kept}…`;
  }
  return "…";
}

/** The leading items whose sizes add up to no more than `budget`. */
export function fitting<T>(items: readonly T[], budget: number, sizeOf: (item: T) => number = bytesOf): T[] {
  let left = budget;
  const end = items.findIndex((item) => {
    left -= sizeOf(item);
    return left < 0;
  });
  return items.slice(0, end === -1 ? undefined : end);
}
