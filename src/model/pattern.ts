import { RE2JS } from "re2js";
import { messageOf } from "./errors.js";

const MAX_INSTRUCTIONS = 1000;
/** The cost of a search is the pattern's instructions times the text's length. */
const MAX_STEPS = 2_000_000;
const MIN_SEARCHED = 256;
// An escape, a character class, a counted repeat, or any one character.
const TOKEN = /\\[pPx]\{[^}]*\}|\\.|\[\^?\]?(?:\\.|[^\]])*\]|\{(\d+)(?:,(\d*))?\}|./gs;

/** Estimates the pattern's instructions with repeats expanded, so that a huge one is refused without a slow compile. */
function expandedSize(pattern: string): number {
  const enclosing: number[] = [];
  let [size, last] = [0, 0];
  for (const [token, least, most] of pattern.matchAll(TOKEN)) {
    if (token === "(") {
      enclosing.push(size);
      size = 0;
    } else if (token === ")") {
      last = size;
      size += enclosing.pop() ?? 0;
    } else {
      size += least === undefined ? 1 : last * Math.max(0, Number(most || least) - 1);
      last = 1;
    }
  }
  return size;
}

/** Why the pattern cannot be a filter's `match`, or undefined if it can. */
export function patternProblem(pattern: string): string | undefined {
  try {
    const fits =
      expandedSize(pattern) <= 5 * MAX_INSTRUCTIONS &&
      RE2JS.compile(pattern).programSize() <= MAX_INSTRUCTIONS;
    return fits ? undefined : "is too costly to run. Use * or + in place of long counts such as {0,999}";
  } catch (error) {
    return `must be an RE2 pattern (${messageOf(error)})`;
  }
}

/** Compiles a pattern to a test. To bound the cost, a large pattern searches only the start of very long text. */
export function compilePattern(pattern: string): (text: string) => boolean {
  const compiled = RE2JS.compile(pattern);
  const searched = Math.max(MIN_SEARCHED, Math.floor(MAX_STEPS / compiled.programSize()));
  return (text) => compiled.test(text.slice(0, searched));
}
