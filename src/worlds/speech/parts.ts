import type { Driver } from "../../adapter/define.js";
import type { EntityInput } from "../../adapter/scope.js";
import { firstPart, measureText } from "../../adapter/text.js";
import { WorldgateError } from "../../model/errors.js";
import type { TextLimit } from "../../model/world.js";

/** Bounds on the room reserved for a command such as "/whisper ", where the driver does not give its prefix. */
const MIN_COMMAND_ROOM = 10;
const MAX_COMMAND_ROOM = 32;

export type Compose = (text: string, mentions: EntityInput[]) => string;

/** One message, as the world is to get it. */
export interface Part {
  text: string;
  mentions: EntityInput[];
}

/** What is left of the world's limit once a whisper has its prefix. */
export function whisperLimit(driver: Driver<unknown>, to: EntityInput): TextLimit | undefined {
  if (!driver.textLimit) return undefined;
  const { max, unit } = driver.textLimit;
  const prefix = driver.whisperPrefix?.(to);
  const commandRoom = Math.min(Math.max(Math.floor(max / 8), MIN_COMMAND_ROOM), MAX_COMMAND_ROOM);
  const guess = commandRoom + Math.max(measureText(to.id, unit), measureText(to.name ?? "", unit));
  const reserved = prefix === undefined ? Math.min(guess, Math.floor(max * 0.75)) : measureText(prefix, unit);
  return { max: max - reserved, unit };
}

/**
 * Splits text into messages. Each is composed by itself, after the split, because the world reads
 * each by itself: what is harmless in the middle of a line may be a command at its start. `label`
 * is repeated wherever a part begins within a line.
 */
export function composeParts(
  text: string,
  mentions: EntityInput[],
  {
    compose,
    limit,
    label = "",
  }: { compose: Compose; limit: TextLimit | undefined; label?: string | undefined },
): Part[] {
  const whole = compose(text, mentions);
  if (!limit || fits(whole, limit)) return whole.trim() === "" ? [] : [{ text: whole, mentions }];

  const parts: Part[] = [];
  let rest = text;
  let unsaid = mentions;
  let lead = "";
  while (rest !== "") {
    const opens = parts.length === 0;
    const write = (piece: string): string =>
      opens || unsaid.length > 0 ? compose(lead + piece, unsaid) : composeContinuation(lead + piece, compose);
    const piece = longestPiece(rest, write, limit);
    if (piece === undefined) {
      const part = mentionsAlone(unsaid, compose, limit);
      parts.push(part);
      unsaid = unsaid.slice(part.mentions.length);
      continue;
    }
    if (piece.trim() !== "" || unsaid.length > 0) parts.push({ text: write(piece), mentions: unsaid });
    unsaid = [];
    rest = rest.slice(piece.length);
    lead = piece.endsWith("\n") ? "" : label;
  }
  return parts.filter((part) => part.text.trim() !== "");
}

const fits = (text: string, { max, unit }: TextLimit): boolean => measureText(text, unit) <= max;

/** Composes a later part. Leading white space from the split must not hide a prefix that the adapter would escape. */
function composeContinuation(piece: string, compose: Compose): string {
  const trimmed = piece.trimStart();
  if (trimmed === "") return "";
  const guarded = compose(trimmed, []);
  const asCut = trimmed === piece ? guarded : compose(piece, []);
  return asCut.trimStart() === guarded ? asCut : guarded;
}

/** The start of the text that fits once it is written, or undefined if not even one character does. */
function longestPiece(text: string, write: (piece: string) => string, limit: TextLimit): string | undefined {
  const { max, unit } = limit;
  for (let room = max; room >= 1; ) {
    const piece = firstPart(text, { max: room, unit });
    const written = measureText(write(piece), unit);
    if (written <= max) return piece;
    room = Math.min(room - 1, Math.floor((measureText(piece, unit) * max) / written));
  }
  return undefined;
}

/** A message of mentions only, holding as many of them as fit. */
function mentionsAlone(mentions: EntityInput[], compose: Compose, limit: TextLimit): Part {
  for (let count = mentions.length; count > 0; count--) {
    const some = mentions.slice(0, count);
    const text = compose("", some).trimEnd();
    if (fits(text, limit)) return { text, mentions: some };
  }
  const [field, what] = mentions.length > 0 ? ["mentions", "A mentioned name"] : ["text", "This text"];
  const detail = `${what} cannot be made to fit a message of ${limit.max} ${limit.unit}. Nothing was said.`;
  throw new WorldgateError("invalid_request", detail, { field });
}
