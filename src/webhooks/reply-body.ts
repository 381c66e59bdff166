import { WorldgateError } from "../model/errors.js";
import { isRecord } from "../model/input.js";
import { type Attempt, MAX_REPLY_BYTES } from "./sender.js";

/**
 * Where workflow tools and serverless functions put a handler's result. `text` is not among them, because a
 * receiver that echoes the event would then run whatever a speaker had typed.
 */
const WRAPPERS = ["json", "output", "body", "data", "result", "response"];
const MAX_WRAPPERS = 6;
const CODE_FENCE = /^```(?:json)?([\s\S]*)```$/i;
/** One of our verbs as a key, in JSON, YAML, a form, XML or an HTML page. */
const VERB_AS_KEY = /\b(?:speak|move)(?:\\*["']|&quot;)?\s*[:=]|<(?:speak|move)>/;
const EXAMPLE = 'Answer like {"speak": "Hello"}, or with nothing.';

type Fields = Record<string, unknown>;

export const refusal = (detail: string): WorldgateError => new WorldgateError("invalid_request", detail);

/** Whether text names a verb as a reply would. Dropping NULs lets this see through UTF-16. */
export const looksLikeReply = (text: string): boolean => VERB_AS_KEY.test(text.replaceAll("\0", ""));

/** The reply within a receiver's answer, or undefined if it holds none. Throws for one that cannot be read. */
export function replyIn({ text, cut, headers = {} }: Attempt): Fields | undefined {
  const body = text.trim();
  if (body && (headers["content-encoding"] ?? "identity") !== "identity") {
    throw refusal("The reply is compressed, which was not asked for. Send it plain.");
  }
  const meantForUs = body.startsWith("{") || looksLikeReply(body);
  if (cut && meantForUs) throw refusal(`A reply may be ${MAX_REPLY_BYTES / 1024} KB at most.`);
  const isForm = /^application\/x-www-form-urlencoded/i.test(String(headers["content-type"]));
  const value =
    parseJson(body) ?? (isForm && meantForUs ? Object.fromEntries(new URLSearchParams(body)) : undefined);
  const found = repliesWithin(value, MAX_WRAPPERS);
  if (found.length > 0) return merged(found);
  // Return an object without a verb too. The caller refuses its unknown fields by name, which reveals a
  // misspelt verb.
  const other = [value].flat().find(isRecord);
  // Text that does not look like a reply is ignored, since frameworks answer "OK" and the like on their own.
  if (other || !meantForUs) return other;
  throw refusal(`The reply is not valid JSON, or not an object. ${EXAMPLE}`);
}

/** Language models like to put JSON in a code fence. */
function parseJson(text: string): unknown {
  try {
    return JSON.parse(CODE_FENCE.exec(text.trim())?.[1] ?? text);
  } catch {
    return undefined;
  }
}

/** Finds the objects that have `speak` or `move`, looking inside lists, wrapper fields and JSON strings. */
function repliesWithin(value: unknown, depth: number): Fields[] {
  if (isRecord(value) && ("speak" in value || "move" in value)) return [value];
  if (depth === 0) return [];
  if (typeof value === "string") return repliesWithin(parseJson(value), depth - 1);
  const inner: unknown[] = isRecord(value)
    ? WRAPPERS.map((key) => value[key])
    : Array.isArray(value)
      ? value
      : [];
  return inner.flatMap((item) => repliesWithin(item, depth - 1));
}

function merged(replies: Fields[]): Fields {
  const fields = replies
    .flatMap((reply) => Object.entries(reply))
    .filter(([, value]) => value !== null && value !== "");
  for (const verb of ["speak", "move"]) {
    if (fields.filter(([key]) => key === verb).length > 1) {
      throw refusal(
        `The reply has "${verb}" more than once, and a verb runs once for an event. Join them into one.`,
      );
    }
  }
  return Object.fromEntries(fields);
}
