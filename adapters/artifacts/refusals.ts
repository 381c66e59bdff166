import { type HttpReply, safeParseFrame, WorldgateError, z } from "worldgate/adapter";
import { ErrorReply, type GameError } from "./wire.js";

export const CODE = {
  missingItems: 478,
  inProgress: 486,
  alreadyThere: 490,
  coolingDown: 499,
  noPath: 595,
} as const;

const BAD_TOKEN = [452, 453, 454, 455];
const MAX_MESSAGE_LENGTH = 300;

/** Advice by error code that applies to any request. */
const ADVICE: Record<number, string> = {
  ...Object.fromEntries(BAD_TOKEN.map((code) => [code, "The account needs a valid token."])),
  436: "Try again shortly.",
  451: "It needs a paid membership.",
  461: "Try again shortly.",
  478: "Banked items do not count: withdraw them first.",
  483: "Rest first.",
  491: "Unequip a slot before filling it; an empty one cannot be unequipped.",
  492: "Banked gold does not count: withdraw it first.",
  497: "Deposit or delete something first.",
  499: "Another program may be playing this character. Try again shortly.",
};

export function gameErrorOf(reply: HttpReply): GameError | undefined {
  return reply.ok ? undefined : safeParseFrame(ErrorReply, reply.json).data?.error;
}

/** What a failed reply means. Codes from 550 up are the game saying no, not a server fault. */
export function failureOf(reply: HttpReply, advise?: (code: number) => string | undefined): WorldgateError {
  const { status } = reply;
  const error = gameErrorOf(reply);
  if (status === 429 || (status >= 500 && (status < 550 || !error))) return reply.error(error?.message);
  if (!error) {
    const detail = `The game did not answer in its own format (HTTP ${status}), as during maintenance. Try again shortly.`;
    return new WorldgateError("world_offline", detail, { retryAfter: 30 });
  }
  // A long message is omitted, not truncated: half of an echoed token would get past redaction.
  const said = error.message.length > MAX_MESSAGE_LENGTH ? "" : error.message.replace(/\.$/, "");
  const detail = `The game refused (${error.code}${said && `: ${said}`}). ${advise?.(error.code) ?? ADVICE[error.code] ?? ""}`;
  return new WorldgateError("refused", detail.trim(), { native: error.code });
}

export function isRefusal(error: unknown, codes: readonly number[]): error is WorldgateError {
  return WorldgateError.is(error, "refused") && codes.some((code) => code === error.extras.native);
}

export function isBadToken(error: unknown): error is WorldgateError {
  return isRefusal(error, BAD_TOKEN);
}

const Remaining = z.union([
  z.number(),
  z.object({ remaining_seconds: z.number() }).transform((cooldown) => cooldown.remaining_seconds),
]);

/** The wait that a 499 names, if it names one. */
export function statedWaitMs({ message, data }: GameError): number | undefined {
  const written = /(\d{1,6}(?:\.\d{1,20})?) ?second/.exec(message)?.[1];
  const seconds = written === undefined ? safeParseFrame(Remaining, data?.cooldown).data : Number(written);
  return seconds === undefined ? undefined : seconds * 1000;
}
