import { firstPart, measureText, splitText } from "../adapter/text.js";
import { startsWithLabel } from "../model/bridge.js";
import type { Speech } from "../model/event.js";
import type { TextLimit, World } from "../model/world.js";
import { inertLine } from "../worlds/speech/inert.js";

const LINE_BREAK = /\r\n|[\n\v\f\r\x85\p{Zl}\p{Zp}]/u;
const MAX_MESSAGE = 8000;
const MIN_ROOM = 8;
/** Room for the age is always reserved, so that a line is split in the same places however late it is. */
const AGE_ROOM = "(999 days ago) ".length;
const SHOW_AGE_AFTER_MINUTES = 5;
const EXCERPT: TextLimit = { max: 40, unit: "graphemes" };
/** Lines beyond these are run together, so that one paste cannot become a flood. */
const MAX_LINES = { asMessages: 10, withinMessages: 200 };
const MAX_TEXT: TextLimit = { max: 20_000, unit: "utf16" };

/** One message that a bridge says. */
export interface Message {
  /** The full text, with the label on every line. */
  text: string;
  /** The speaker's own words, without labels or the quote. */
  words: string;
}

/** The line that a reply answers. */
export interface Quote {
  name: string;
  excerpt: string;
}

/** Whether a bot's line carries a bridge's label, as one from another gateway's bridge does. */
export function looksRelayed({ speaker, text }: Speech): boolean {
  return speaker.kind === "bot" && startsWithLabel(text);
}

export function shorten(text: string, limit: TextLimit): string {
  const start = firstPart(text, limit);
  return start === text ? text : `${start.trimEnd()}…`;
}

export const excerptOf = (text: string): string =>
  shorten(inertLine(text.slice(0, 1000)).replace(/\s+/g, " ").trim(), EXCERPT);

export function messageLimit({ text }: World["limits"]): TextLimit {
  return { max: Math.min(text?.max ?? Infinity, MAX_MESSAGE), unit: text?.unit ?? "utf16" };
}

/** Such as "(3 h ago) ", or nothing for a line that is on time. */
export function ageOf(ageMs: number): string {
  const minutes = Math.floor(ageMs / 60_000);
  if (!(minutes >= SHOW_AGE_AFTER_MINUTES)) return "";
  if (minutes < 60) return `(${minutes} min ago) `;
  const hours = Math.round(minutes / 60);
  return hours < 48 ? `(${hours} h ago) ` : `(${Math.min(999, Math.round(hours / 24))} days ago) `;
}

function linesOf(text: string, most: number): string[] {
  const lines = text.split(LINE_BREAK).map((line) => inertLine(line.replaceAll("\t", "  ")).trimEnd());
  const filled = lines.flatMap((line, index) => (line === "" ? [] : index));
  const cut = filled[most - 1];
  if (cut === undefined) return lines;
  const rest = lines.slice(cut).filter((line) => line !== "");
  return [...lines.slice(0, cut), rest.join(" ↵ ")];
}

/**
 * Speech as it is said in another world. Every line starts with the label, so a speaker cannot forge
 * another's, and no line starts with a command. The first also has the quote.
 */
export function relayMessages(
  text: string,
  label: string,
  limits: World["limits"],
  quote?: Quote,
): Message[] {
  const { max, unit } = messageLimit(limits);
  const size = (piece: string): number => measureText(piece, unit);
  const room = Math.max(MIN_ROOM, max - size(label) - AGE_ROOM);
  const brief = (piece: string): string => shorten(piece, { max: Math.floor(room / 4), unit });
  let preface = quote ? `(re ${brief(quote.name)}: "${brief(quote.excerpt)}") ` : "";

  const messages: Message[] = [];
  let gap = "\n";
  const kept = text.length > MAX_TEXT.max ? shorten(text, MAX_TEXT) : text;
  for (const line of linesOf(kept, limits.lineBreaks ? MAX_LINES.withinMessages : MAX_LINES.asMessages)) {
    if (line === "") {
      gap = "\n\n";
      continue;
    }
    const first = firstPart(line, { max: Math.max(MIN_ROOM, room - size(preface)), unit });
    const pieces = [first, ...splitText(line.slice(first.length), { max: room, unit })];
    for (const [index, piece] of pieces.entries()) {
      const words = index === 0 ? piece.trimEnd() : piece.trim();
      if (words === "") continue;
      const labelled = label + preface + words;
      const open = limits.lineBreaks && index === 0 ? messages.at(-1) : undefined;
      if (open && size(open.text + gap + labelled) <= max - AGE_ROOM) {
        open.text += gap + labelled;
        open.words += gap + words;
      } else {
        messages.push({ text: labelled, words });
      }
      preface = "";
    }
    gap = "\n";
  }
  return messages;
}

/** The same words in shorter messages, for one that the far adapter's escaping has made too long. */
export function halved(message: Message, label: string, limits: World["limits"], quote?: Quote): Message[] {
  const { unit } = messageLimit(limits);
  const max = Math.ceil(measureText(message.text, unit) / 2) + measureText(label, unit) + AGE_ROOM;
  return relayMessages(message.words, label, { ...limits, text: { max, unit } }, quote);
}
