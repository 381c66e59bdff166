import type { EntityInput } from "./scope.js";

type Named = Pick<EntityInput, "id" | "name">;

const WORD_CHARACTER = /[\p{L}\p{N}_]/u;
// An @ inside a word is an address, not a mention.
const MENTION_MARK = /(?<![\p{L}\p{N}_])@(?=[^\s\u200b])/gu;

/** Text in which `@name` pings nobody and reads the same: a zero-width space follows each such `@`. */
export function inertMentions(text: string): string {
  return text.replace(MENTION_MARK, "@\u200b");
}

/** For worlds that mention by `@name`: the real mentions in front, and any in the text made inert. */
export function composeMentions(text: string, mentions: readonly Named[]): string {
  return [...mentions.map(({ name, id }) => `@${inertMentions(name ?? id)}`), inertMentions(text)].join(" ");
}

/** The ids of the candidates whose whole name follows an `@` in the text, in any case. */
export function findMentions(text: string, candidates: Iterable<Named>): string[] {
  const lower = text.toLowerCase();
  const starts = [...lower.matchAll(MENTION_MARK)].map(({ index }) => index + 1);
  if (starts.length === 0) return [];
  const named = [...candidates].flatMap(({ id, name }) => (name ? { id, name: name.toLowerCase() } : []));
  const ids = starts.flatMap((start) => {
    const fitting = named.filter(
      ({ name }) => lower.startsWith(name, start) && !WORD_CHARACTER.test(lower.charAt(start + name.length)),
    );
    // "@Ann Lee" means Ann Lee, and not Ann as well.
    const longest = Math.max(...fitting.map(({ name }) => name.length));
    return fitting.filter(({ name }) => name.length === longest).map(({ id }) => id);
  });
  return [...new Set(ids)];
}
