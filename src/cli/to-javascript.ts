import { stripTypes } from "../common/strip-types.js";

// Stands in for each character of a type until it is removed. Source code holds none.
const MARK = "\0";

/**
 * Turns a template's TypeScript into JavaScript for people to read, by closing the gaps that its types leave.
 * It compares the two texts by position, which holds only for ASCII.
 */
export function toJavaScript(source: string, file: string): string {
  const stripped = stripTypes(source, file);
  return [...source]
    .map((character, index) => (character === stripped[index] ? character : MARK))
    .join("")
    .replace(new RegExp(`^[ ${MARK}]*${MARK}\n`, "gm"), "")
    .replace(new RegExp(` *${MARK}([ ${MARK}]*${MARK})?`, "g"), "")
    .replaceAll(", }", " }")
    .replace(/\n{3,}/g, "\n\n");
}
