import { stripFormatting } from "../../adapter/text.js";

/** Removes control characters and disables `{bot:…}` commands. Mentions are left to the world's adapter. */
export function inertLine(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, " ").replace(/\{(?=\s*bot\s*:)/gi, "{\u200b");
}

/** Cleans a name from another world, so that it cannot imitate a bridge's label, reverse the text or ping anyone. */
export function inertName(name: string): string {
  return inertLine(stripFormatting(name.toWellFormed()))
    .replace(/\p{Bidi_Control}/gu, "")
    .replace(/[[［⁅]/g, "(")
    .replace(/[\]］⁆]/g, ")")
    .replace(/[@＠](?=[^\s\u200b])/g, "$&\u200b")
    .replace(/\s+/g, " ")
    .trim();
}
