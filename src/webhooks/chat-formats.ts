import { retryAfterMs } from "../common/backoff.js";
import { isRecord } from "../model/input.js";
import type { WebhookFormat } from "../model/webhook.js";
import type { Attempt } from "./sender.js";

const DEFAULT_PAUSE_MS = 1000;
const DISCORD_SUPPRESS_EMBEDS = 4;
/** A bare link, in which a backslash would show, or else one character of Markdown or of a `<…>` token. */
const DISCORD_MARKUP = /(?<!\S)https?:\/\/[\w./%?=&#+~:,-]+(?!\S)|[\\*_~`|<>[\]]/g;
const SLACK_ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };

/** What one chat service's incoming hook takes. */
export interface ChatFormat {
  /** The longest message after escaping, in UTF-16 units. */
  maxLength: number;
  /** Added to the hook's URL. */
  query?: Record<string, string>;
  /** Makes a line show as it is written. */
  escape(line: string): string;
  body(text: string): unknown;
}

export const CHAT_FORMATS: Record<WebhookFormat, ChatFormat> = {
  slack: {
    maxLength: 4000,
    escape: (line) => line.replace(/[&<>]/g, (character) => SLACK_ENTITIES[character] ?? ""),
    body: (text) => ({ text, mrkdwn: false, link_names: false, unfurl_links: false, unfurl_media: false }),
  },
  discord: {
    maxLength: 2000,
    // Without `wait`, Discord reports success before it knows that the message is saved.
    query: { wait: "true" },
    escape: (line) => line.replace(DISCORD_MARKUP, (found) => (found.length > 1 ? found : `\\${found}`)),
    body: (content) => ({ content, allowed_mentions: { parse: [] }, flags: DISCORD_SUPPRESS_EMBEDS }),
  },
};

/** Reads a chat service's response for rate limits, a deleted hook and permanent failures. */
export function readChatAnswer(attempt: Attempt): Attempt {
  const { status, headers = {}, text } = attempt;
  // Discord says when the next request would be refused.
  const resetMs =
    headers["x-ratelimit-remaining"] === "0" ? retryAfterMs(headers["x-ratelimit-reset-after"]) : undefined;
  const askedMs =
    status === 429 ? (pauseInBody(text) ?? attempt.pauseMs ?? resetMs ?? DEFAULT_PAUSE_MS) : undefined;
  return {
    ...attempt,
    pauseMs: askedMs ?? attempt.pauseMs ?? resetMs,
    gone: attempt.gone || status === 404,
    // A server's content filter refuses the same message every time, and its retries would hold up the rest.
    permanent: status === 400,
  };
}

/** Discord's `retry_after`, which is finer than its header. */
function pauseInBody(text: string): number | undefined {
  try {
    const body: unknown = JSON.parse(text);
    return isRecord(body) && typeof body.retry_after === "number"
      ? retryAfterMs(String(body.retry_after))
      : undefined;
  } catch {
    return undefined;
  }
}
