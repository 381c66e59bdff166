/** A stretch of text, from `start` up to but not including `end`. */
export interface Span {
  start: number;
  end: number;
}

/** Scripts that put no space between a word and its neighbour or suffix, for use in a character class. */
export const UNSPACED_SCRIPTS: string = ["Han", "Hira", "Kana", "Hang", "Thai", "Laoo", "Khmr", "Mymr"]
  .map((script) => String.raw`\p{Script_Extensions=${script}}`)
  .join("");

// Chinese and Japanese go on after a link with a punctuation mark and no space.
const LINK = String.raw`(?:\b[a-z][a-z\d+.-]{0,31}://|\bwww\.|\b[\w-]{1,63}\.[a-z]{2,24}/)[^\s<>"\x60\u3001-\u303f\uff01-\uff0f\uff1a-\uff20]+`;
const CODE = "```[^]*?```|``[^\\n]+?``|`[^`\\n]+`";
const MARKUP = String.raw`!?\[[^\[\]\n]{1,300}\]\([^\s()]{1,2000}\)|@?\*\*[^*\n]{1,300}\*\*`;

const VERBATIM = new RegExp(`${CODE}|${LINK}`, "giu");
const UNBREAKABLE = new RegExp(`${CODE}|${MARKUP}|${LINK}`, "giu");

function spansOf(text: string, pattern: RegExp): Span[] {
  return Array.from(text.matchAll(pattern), ({ index, 0: found }) => ({
    start: index,
    end: index + found.length,
  }));
}

/** Links and code, which hold no mentions and stop working if a character is added. */
export const verbatimSpans = (text: string): Span[] => spansOf(text, VERBATIM);

/** Links, code and Markdown, which stop working if they are cut in two. */
export const unbreakableSpans = (text: string): Span[] => spansOf(text, UNBREAKABLE);

/** The matches of a global pattern that begin outside links and code. */
export function matchesInProse(text: string, pattern: RegExp): RegExpExecArray[] {
  const matches = [...text.matchAll(pattern)];
  if (matches.length === 0) return matches;
  const spans = verbatimSpans(text);
  let next = 0;
  return matches.filter(({ index }) => {
    while ((spans[next]?.end ?? Infinity) <= index) next++;
    return index < (spans[next]?.start ?? Infinity);
  });
}
