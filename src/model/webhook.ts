import { z } from "zod";
import { Filter } from "./filter.js";

const WebhookUrl = z
  .url({ protocol: /^https?$/, error: "must be an http or https URL", abort: true })
  .max(2048)
  .refine((url) => {
    const { username, password } = new URL(url);
    return !username && !password;
  }, "must not hold a user name or password; verify the signature instead");

const WebhookSecret = z.string().refine((secret) => {
  const encoded = /^whsec_([A-Za-z0-9+/]+)={0,2}$/.exec(secret)?.[1] ?? "";
  const bytes = Math.floor((encoded.length * 3) / 4);
  return bytes >= 24 && bytes <= 64;
}, "must be whsec_ followed by 24 to 64 bytes in base64; leave it out to have one made");

export const WebhookInput = z.strictObject({
  url: WebhookUrl,
  filter: Filter.default({}),
  concurrency: z.int().min(1).max(64).default(8).describe("1 keeps strict order"),
  secret: WebhookSecret.optional(),
});
export type WebhookInput = z.infer<typeof WebhookInput>;

export const Webhook = z.object({
  id: z.string(),
  agent: z.string().optional().describe("Absent on the admin's webhooks, which see everything"),
  url: z.string(),
  filter: Filter,
  concurrency: z.number(),
  createdAt: z.string(),
});
export type Webhook = z.infer<typeof Webhook>;
