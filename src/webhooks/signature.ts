import { createHmac, createSecretKey, randomBytes } from "node:crypto";
import type { Vault } from "../common/vault.js";
import type { SealedSecrets, WebhookRecord } from "./records.js";

const SECRET_PREFIX = "whsec_";
const OVERLAP_MS = 24 * 3_600_000;
const MAX_RETIRED = 4;

export const newWebhookSecret = (): string => SECRET_PREFIX + randomBytes(32).toString("base64");

/**
 * Makes `secret` the current one. Several old secrets keep signing, so that rotating twice locks no
 * receiver out.
 */
export function rotated(
  { id, sealedSecret, retired = [] }: WebhookRecord,
  vault: Vault,
  secret: string,
): SealedSecrets {
  const now = Date.now();
  return {
    sealedSecret: vault.seal(id, secret),
    retired: [{ sealedSecret, untilMs: now + OVERLAP_MS }, ...retired]
      .filter((old) => old.untilMs > now && vault.open(id, old.sealedSecret) !== secret)
      .slice(0, MAX_RETIRED),
  };
}

function hmacSha256(secret: Buffer): (message: string, encoding: "base64" | "hex") => string {
  const key = createSecretKey(secret);
  return (message, encoding) => createHmac("sha256", key).update(message).digest(encoding);
}

/** Makes the headers for one attempt. */
export type Signer = (id: string, body: string) => Record<string, string>;

export function createSigner(record: WebhookRecord, vault: Vault): Signer {
  const open = ({ sealedSecret }: SealedSecrets): string => vault.open(record.id, sealedSecret) as string;
  const signerFor = (secrets: SealedSecrets): ReturnType<typeof hmacSha256> =>
    hmacSha256(Buffer.from(open(secrets).slice(SECRET_PREFIX.length), "base64"));
  const current = signerFor(record);
  const retired = (record.retired ?? []).map((old) => ({ sign: signerFor(old), untilMs: old.untilMs }));
  const hub = record.hubSignature ? hmacSha256(Buffer.from(open(record))) : undefined;
  return (id, body) => {
    const now = Date.now();
    const timestamp = String(Math.floor(now / 1000));
    const signed = `${id}.${timestamp}.${body}`;
    let signature = `v1,${current(signed, "base64")}`;
    for (const { sign, untilMs } of retired) if (untilMs > now) signature += ` v1,${sign(signed, "base64")}`;
    const headers: Record<string, string> = {
      "content-type": "application/json",
      "user-agent": "Worldgate",
      "webhook-id": id,
      "webhook-timestamp": timestamp,
      "webhook-signature": signature,
    };
    if (hub) headers["x-hub-signature-256"] = `sha256=${hub(body, "hex")}`;
    return headers;
  };
}
