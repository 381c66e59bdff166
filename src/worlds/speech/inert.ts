import { stripFormatting } from "../../adapter/text.js";

/** Text without control characters, in which no `{bot:…}` command runs. The world's adapter deals with mentions. */
export function inertLine(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, " ").replace(/\{(?=\s*bot\s*:)/gi, "{\u200b");
}

/** A name from another world that cannot pass for a bridge's label, turn the line around or ping anyone. */
export function inertName(name: string): string {
  return inertLine(stripFormatting(name.toWellFormed()))
    .replace(/\p{Bidi_Control}/gu, "")
    .replace(/[[［⁅]/g, "(")
    .replace(/[\]］⁆]/g, ")")
    .replace(/[@＠](?=[^\s\u200b])/g, "$&\u200b")
    .replace(/\s+/g, " ")
    .trim();
}
