import { createHmac, randomBytes } from "node:crypto";

const SECRET_PREFIX = "whsec_";

export const newWebhookSecret = (): string => SECRET_PREFIX + randomBytes(32).toString("base64");

/** Makes the Standard Webhooks headers for one attempt. */
export type Signer = (id: string, body: string) => Record<string, string>;

export function createSigner(secret: string): Signer {
  const key = Buffer.from(secret.slice(SECRET_PREFIX.length), "base64");
  return (id, body) => {
    const timestamp = String(Math.floor(Date.now() / 1000));
    const signature = createHmac("sha256", key).update(`${id}.${timestamp}.${body}`).digest("base64");
    return { "webhook-id": id, "webhook-timestamp": timestamp, "webhook-signature": `v1,${signature}` };
  };
}
