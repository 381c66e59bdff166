/** A stretch of text, from `start` up to but not including `end`. */
export interface Span {
  start: number;
  end: number;
}

/** Scripts that put no space between a word and its neighbour or suffix, for use in a character class. */
export const UNSPACED_SCRIPTS: string = ["Han", "Hira", "Kana", "Hang", "Thai", "Laoo", "Khmr", "Mymr"]
  .map((script) => String.raw`\p{Script_Extensions=${script}}`)
  .join("");

/** A character that makes one word with its neighbour. */
export const JOINING: string = String.raw`(?![${UNSPACED_SCRIPTS}])[\p{L}\p{N}\p{M}_]`;

const HOST = String.raw`(?:(?:${JOINING}|-){1,63}\.(?:(?=\p{L})${JOINING}){2,24}|\d{1,3}(?:\.\d{1,3}){3}|localhost)`;
const LINK_START = String.raw`\b[a-z][a-z\d+.-]{0,31}://|\bwww\.|(?<!${JOINING})${HOST}(?::\d{1,5})?/`;
// Chinese and Japanese put no space after a link, so it also ends at their punctuation, or at an @ after their letters.
const LINK_CHARACTER = String.raw`[^\s<>"\x60@()[\]\u3001-\u303f\uff01-\uff0f\uff1a-\uff20]|(?<![${UNSPACED_SCRIPTS}])@`;
const BRACKETED = String.raw`\([^\s()]{0,200}\)|\[[^\s[\]]{0,200}\]`;
const EMAIL = String.raw`(?:(?<![\w.+-])[\w.+-]{1,64}|(?<=\p{L}))@[a-z\d-]{1,63}(?:\.[a-z\d-]{1,63})*\.[a-z]{2,24}\b`;
const LINK = `(?:${LINK_START})(?:${LINK_CHARACTER}|${BRACKETED}){1,8000}|${EMAIL}`;
// A backtick inside a word is an apostrophe.
const CODE = String.raw`\x60{3}[^]*?\x60{3}|\x60{2}[^\n]+?\x60{2}|(?<!${JOINING})\x60[^\x60\n]+\x60`;
const MARKUP = String.raw`!?\[[^\[\]\n]{1,300}\]\([^\s()]{1,2000}\)|@?\*\*[^*\n]{1,300}\*\*`;

const VERBATIM = new RegExp(`${CODE}|${LINK}`, "giu");
const UNBREAKABLE = new RegExp(`${CODE}|${MARKUP}|${LINK}`, "giu");

function spansOf(text: string, pattern: RegExp): Span[] {
  return Array.from(text.matchAll(pattern), ({ index, 0: found }) => ({
    start: index,
    end: index + found.length,
  }));
}

/** Links, e-mail addresses and code, which hold no mentions and stop working if a character is added. */
export const verbatimSpans = (text: string): Span[] => spansOf(text, VERBATIM);

/** Links, code and Markdown, which stop working if they are cut in two. */
export const unbreakableSpans = (text: string): Span[] => spansOf(text, UNBREAKABLE);

/** The matches of a global pattern that begin outside links and code. */
export function matchesInProse(text: string, pattern: RegExp): RegExpExecArray[] {
  return inProse(text, [...text.matchAll(pattern)]);
}

/** Keeps the matches that begin outside links and code. Finding those is slow, so narrow the matches down first. */
export function inProse<T extends { index: number }>(text: string, matches: T[]): T[] {
  if (matches.length === 0) return matches;
  const spans = verbatimSpans(text);
  let next = 0;
  return matches.filter(({ index }) => {
    while ((spans[next]?.end ?? Infinity) <= index) next++;
    return index < (spans[next]?.start ?? Infinity);
  });
}
