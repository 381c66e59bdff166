import type { WorldEvent } from "../model/event.js";

const MAX_SIGNATURES = 16;

/** What `POST /v1/webhooks/{id}/test` sends. */
interface Ping {
  id: string;
  type: "webhook.ping";
  timestamp: string;
  world: string;
  data: Record<string, unknown>;
}

/** What a webhook with `batch` sends. */
export interface WebhookBatch {
  type: "batch";
  events: WorldEvent[];
}

type HeaderSource = { get(name: string): string | null } | Record<string, string | string[] | undefined>;

/** A request that does not prove that it comes from the gateway. Answer it with a 401. */
export class WebhookVerificationError extends Error {
  override readonly name: string = "WebhookVerificationError";
}

function requireHeader(headers: HeaderSource, name: string): string {
  const value =
    typeof headers.get === "function"
      ? headers.get(name)
      : Object.entries(headers).find(([key]) => key.toLowerCase() === name)?.[1];
  if (!value) throw new WebhookVerificationError(`The request has no ${name} header.`);
  return [value].flat().join(" ");
}

function fromBase64(text: string): Uint8Array<ArrayBuffer> {
  try {
    return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  } catch {
    return new Uint8Array();
  }
}

function bytesOf(body: unknown): Uint8Array {
  if (typeof body === "string") return new TextEncoder().encode(body);
  if (body instanceof Uint8Array) return body;
  if (body instanceof ArrayBuffer) return new Uint8Array(body);
  throw new TypeError("Pass the body as it arrived, as text or bytes. Parsed JSON cannot be verified.");
}

/**
 * Checks a delivery's Standard Webhooks signature and age, and resolves to its event. For a webhook
 * with `batch`, call it as `verifyWebhook<WebhookBatch>`.
 *
 * @example const event = await verifyWebhook(secret, await request.text(), request.headers);
 */
export async function verifyWebhook<Body extends WorldEvent | WebhookBatch = WorldEvent>(
  secret: string,
  rawBody: string | Uint8Array | ArrayBuffer,
  headers: HeaderSource,
  { toleranceSeconds = 300 }: { toleranceSeconds?: number } = {},
): Promise<NoInfer<Body> | Ping> {
  const keyBytes = fromBase64(typeof secret === "string" ? secret.replace(/^whsec_/, "") : "");
  if (keyBytes.length === 0) throw new TypeError("The secret must be whsec_ followed by base64.");
  const body = bytesOf(rawBody);
  const timestamp = requireHeader(headers, "webhook-timestamp");
  const isFresh =
    /^\d+$/.test(timestamp) && Math.abs(Date.now() / 1000 - Number(timestamp)) <= toleranceSeconds;
  if (!isFresh) {
    throw new WebhookVerificationError(
      `Its timestamp is not within ${toleranceSeconds} seconds of now. It is a replay, or a clock is wrong.`,
    );
  }

  const prefix = bytesOf(`${requireHeader(headers, "webhook-id")}.${timestamp}.`);
  const signed = new Uint8Array(prefix.length + body.length);
  signed.set(prefix);
  signed.set(body, prefix.length);
  const key = await crypto.subtle.importKey("raw", keyBytes, { name: "HMAC", hash: "SHA-256" }, false, [
    "verify",
  ]);
  // After a rotation, the old secrets sign too.
  for (const signature of requireHeader(headers, "webhook-signature").split(" ", MAX_SIGNATURES)) {
    if (
      signature.startsWith("v1,") &&
      (await crypto.subtle.verify("HMAC", key, fromBase64(signature.slice(3)), signed))
    ) {
      return JSON.parse(new TextDecoder().decode(body)) as Body | Ping;
    }
  }
  throw new WebhookVerificationError(
    "No signature matches. Check the secret, and that the body is unchanged.",
  );
}
