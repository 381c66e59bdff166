import { clipText } from "./look.js";

// Line breaks that JSON leaves alone, direction overrides and other invisible characters.
// Joiners stay, since emoji and several scripts need them.
const INVISIBLE = /(?![\u200c\u200d])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;

/** A world's text as one double-quoted line that it cannot break out of. */
export function quote(text: string, maxBytes = 120): string {
  return JSON.stringify(clipText(text, maxBytes)).replace(INVISIBLE, (character) =>
    character
      .split("")
      .map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`)
      .join(""),
  );
}

/** An id or a type: bare when it is one plain word, and otherwise quoted. */
export function word(text: string): string {
  return /^[\w:.@+/-]{1,64}$/.test(text) ? text : quote(text, 512);
}
