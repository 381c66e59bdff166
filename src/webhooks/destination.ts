import { unescape as percentDecode } from "node:querystring";
import { Secrets } from "../common/secrets.js";
import type { Vault } from "../common/vault.js";
import { WorldgateError } from "../model/errors.js";
import type { WebhookChanges } from "../model/webhook.js";
import { CHAT_FORMATS, type ChatFormat } from "./chat-formats.js";
import type { WebhookRecord } from "./records.js";

const HIDDEN_PATH = "/…";

type Stored = Pick<WebhookRecord, "url" | "sealedUrl" | "format" | "headerNames" | "sealedHeaders">;

/** Where a webhook posts and how, with its secrets unsealed. It is never shown or stored. */
export interface Destination {
  url: string;
  origin: string;
  headers: Record<string, string> | undefined;
  format: ChatFormat | undefined;
  /** Removes the secret URL and header values from a reply, since some receivers echo the request. */
  scrub(text: string): string;
}

/** The fields of a webhook's record that say where it posts, after these changes. Throws if they are unsafe. */
export function sealDestination(
  id: string,
  before: Stored,
  changes: Pick<WebhookChanges, "url" | "format" | "headers">,
  vault: Vault,
): Stored {
  const { headers } = changes;
  let { url, sealedUrl, headerNames, sealedHeaders } = before;
  const format = (changes.format ?? before.format) || undefined;
  // A caller that sends back the URL as it was shown means to keep it.
  if (changes.url !== undefined && changes.url !== before.url) {
    if (sealedHeaders && !headers && new URL(changes.url).origin !== new URL(url).origin) {
      const detail =
        'This webhook\'s headers were meant for another origin. Give "headers" with the new "url", or {} to drop them.';
      throw new WorldgateError("invalid_request", detail, { field: "headers" });
    }
    url = changes.url;
    sealedUrl = undefined;
  }
  // A chat hook's URL is sealed, because anyone who has it can post to the channel.
  if (format && !sealedUrl) {
    sealedUrl = vault.seal(`${id}/url`, url);
    url = new URL(url).origin + HIDDEN_PATH;
  }
  if (headers) {
    const names = Object.keys(headers);
    headerNames = names.length > 0 ? names : undefined;
    sealedHeaders = headerNames && vault.seal(`${id}/headers`, headers);
  }
  return { url, sealedUrl, format, headerNames, sealedHeaders };
}

export function openDestination(record: WebhookRecord, vault: Vault): Destination {
  const { id, sealedUrl, sealedHeaders } = record;
  const url = new URL(sealedUrl ? (vault.open(`${id}/url`, sealedUrl) as string) : record.url);
  const given = sealedHeaders ? (vault.open(`${id}/headers`, sealedHeaders) as Record<string, string>) : {};
  const headers = Object.entries(given).map(([name, value]) => [name.toLowerCase(), value] as const);
  const format = record.format && CHAT_FORMATS[record.format];

  // A receiver may repeat only the token of "Bearer token", or of a path.
  const hidden = headers.flatMap(([, value]) => [value, value.slice(value.indexOf(" ") + 1)]);
  if (sealedUrl) {
    const segments = url.pathname.split("/");
    const token = segments.reduce((a, b) => (a.length > b.length ? a : b));
    hidden.push(url.pathname, percentDecode(token), ...url.searchParams.values());
  }
  const secrets = new Secrets();
  // PHP escapes the slashes in JSON.
  for (const value of hidden)
    for (const spelling of [value, value.replaceAll("/", "\\/")]) secrets.add(spelling);

  for (const [name, value] of Object.entries(format?.query ?? {})) url.searchParams.set(name, value);
  return {
    url: url.href,
    origin: url.origin,
    headers: headers.length > 0 ? Object.fromEntries(headers) : undefined,
    format,
    scrub: hidden.length > 0 ? (text) => secrets.scrub(text) : (text) => text,
  };
}
