import { inertMentions } from "../adapter/mentions.js";
import { measureText, splitText } from "../adapter/text.js";
import type { Speech } from "../model/event.js";
import type { TextLimit } from "../model/world.js";

const LABEL = /^\[[^\]]+ @ [\w.-]+\] /;
const NAME_LIMIT: TextLimit = { max: 40, unit: "bytes" };
const WITHOUT_A_LIMIT: TextLimit = { max: 8000, unit: "utf16" };
const MIN_ROOM = 8;

/** One line, in which no mention pings and no `{bot:…}` command runs. A leading `/` is kept off the start by the label. */
function inert(text: string): string {
  // A line break would let a speaker forge the label of a second message.
  return inertMentions(text.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, " ").trim()).replace(
    /\{(?=\s*bot\s*:)/gi,
    "{\u200b",
  );
}

/** Whether a bot's line carries a bridge's label, as one from another gateway's bridge does. */
export function looksRelayed({ speaker, text }: Speech): boolean {
  return speaker.kind === "bot" && LABEL.test(text);
}

/** Speech as it is said in another world: in parts that fit there, each labelled with who and where. */
export function relayLines(
  { speaker, text }: Speech,
  world: string,
  limit: TextLimit = WITHOUT_A_LIMIT,
): string[] {
  const [name] = splitText(inert(speaker.name.replaceAll("[", "(").replaceAll("]", ")")), NAME_LIMIT);
  const label = `[${name?.trim() || "someone"} @ ${world}] `;
  const room = Math.max(MIN_ROOM, Math.min(limit.max, WITHOUT_A_LIMIT.max) - measureText(label, limit.unit));
  return splitText(inert(text), { max: room, unit: limit.unit })
    .filter((part) => part.trim() !== "")
    .map((part) => label + part.trim());
}
