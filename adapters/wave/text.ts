import { composeMentionsAmong, type EntityInput, stripFormatting } from "worldgate/adapter";

const EMOJI =
  /\p{Regional_Indicator}|\p{Extended_Pictographic}(?:\p{Emoji_Modifier}|\ufe0f|\u200d\p{Extended_Pictographic})*/gu;
const INVISIBLE =
  /(?!\n)[\p{Cc}\p{Bidi_Control}\p{Noncharacter_Code_Point}\u206a-\u206f\u{e0000}-\u{e01ef}]/gu;
const BEYOND_BMP = /[\u{10000}-\u{10ffff}]/gu;

/** Text that a document can hold. The server cleans new blips crudely, and edits not at all. */
export function cleanText(text: string): string {
  return stripFormatting(text)
    .toWellFormed()
    .replace(/\r\n?/g, "\n")
    .replaceAll("\t", "    ")
    .replace(EMOJI, (emoji) => (emoji.search(BEYOND_BMP) < 0 ? emoji : ""))
    .replace(INVISIBLE, "")
    .replace(BEYOND_BMP, "\ufffd");
}

/** What a blip says, without the line marker that it starts with. */
export const textOf = (content: string): string => content.replace(/^\n+/, "").trimEnd();

export function composeText(text: string, mentions: EntityInput[], people: Iterable<EntityInput>): string {
  return textOf(composeMentionsAmong(cleanText(text), mentions, people));
}
