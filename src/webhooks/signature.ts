import { createHmac, randomBytes } from "node:crypto";
import type { Vault } from "../common/vault.js";
import type { SealedSecrets, WebhookRecord } from "./records.js";

const SECRET_PREFIX = "whsec_";
const OVERLAP_MS = 24 * 3_600_000;
const MAX_RETIRED = 4;

export const newWebhookSecret = (): string => SECRET_PREFIX + randomBytes(32).toString("base64");

/** Makes `secret` the current one. Several old ones may sign, so that rotating twice locks nobody out. */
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

/** Makes the signature headers for one attempt. */
export type Signer = (id: string, body: string) => Record<string, string>;

export function createSigner(record: WebhookRecord, vault: Vault): Signer {
  const open = ({ sealedSecret }: SealedSecrets): string => vault.open(record.id, sealedSecret) as string;
  const secret = open(record);
  const keys = [{ sealedSecret: record.sealedSecret, untilMs: Infinity }, ...(record.retired ?? [])].map(
    (each) => ({
      key: Buffer.from(open(each).slice(SECRET_PREFIX.length), "base64"),
      untilMs: each.untilMs,
    }),
  );
  return (id, body) => {
    const now = Date.now();
    const timestamp = String(Math.floor(now / 1000));
    const signatures = keys
      .filter(({ untilMs }) => untilMs > now)
      .map(
        ({ key }) => `v1,${createHmac("sha256", key).update(`${id}.${timestamp}.${body}`).digest("base64")}`,
      );
    return {
      "webhook-id": id,
      "webhook-timestamp": timestamp,
      "webhook-signature": signatures.join(" "),
      ...(record.hubSignature && {
        "x-hub-signature-256": `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`,
      }),
    };
  };
}
