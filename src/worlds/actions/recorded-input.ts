import { isDeepStrictEqual } from "node:util";
import { REDACTED, Secrets } from "../../common/secrets.js";
import type { Action } from "../../model/action.js";
import { isRecord } from "../../model/input.js";

type Fields = Record<string, unknown>;

const MAX_KEPT_CHARS = 16_000;

/** Callers may send any object as a JSON string, which would hide a field named like a secret. */
function scrubQuoted(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(scrubQuoted);
  if (isRecord(value)) return scrubQuotedFields(value);
  if (typeof value !== "string" || !/^\s*[[{]/.test(value)) return value;
  try {
    const parsed: unknown = JSON.parse(value);
    const clean = scrubQuoted(new Secrets().scrubDeep(parsed));
    return isDeepStrictEqual(clean, parsed) ? value : JSON.stringify(clean);
  } catch {
    return value;
  }
}

function scrubQuotedFields(fields: Fields): Fields {
  return Object.fromEntries(Object.entries(fields).map(([key, item]) => [key, scrubQuoted(item)]));
}

/** An action's input as the journal and the log show it: without secrets, and of a bounded size. */
export function recordedInput(kind: Action["kind"], input: Fields): Fields {
  const scrubbed = new Secrets().scrubFields(input);
  const clean = kind === "speak" ? scrubbed : scrubQuotedFields(scrubbed);
  if (kind === "join" && input.account) clean.account = REDACTED;
  if (JSON.stringify(clean).length <= MAX_KEPT_CHARS) return clean;
  let room = MAX_KEPT_CHARS;
  // The text of speech is always kept, because its schema already limits its length.
  const fits = ([key, value]: [string, unknown]): boolean => {
    const chars = kind === "speak" && key === "text" ? 0 : JSON.stringify({ [key]: value }).length;
    if (chars <= room) room -= chars;
    else return false;
    return true;
  };
  return {
    ...Object.fromEntries(Object.entries(clean).filter(fits)),
    omitted: "Some fields were too large to keep.",
  };
}
