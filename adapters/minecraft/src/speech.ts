import { type EntityInput, stripFormatting } from "worldgate/adapter";

const ZERO_WIDTH_SPACE = "\u200b";

export const whisperPrefix = (name: string): string => `/tell ${name} `;

/** One chat message that the server takes, and takes as chat. */
export function compose(text: string, mentions: EntityInput[]): string {
  const words = [...mentions.map(({ name, id }) => `${name ?? id}:`), stripFormatting(text)].join(" ");
  // A server kicks for a control character or a section sign, and the library starts anew after a line break.
  const line = words
    .replace(/[\p{Cc}\u2028\u2029]+/gu, " ")
    .replace(/§[\da-fk-or]?/gi, "")
    .trim();
  // A space would not do as a guard, since servers trim before they look for the slash.
  return line.startsWith("/") ? ZERO_WIDTH_SPACE + line : line;
}
