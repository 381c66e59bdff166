import { z } from "zod";
import { pageFields } from "./fields.js";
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

const Concurrency = z
  .int()
  .min(1)
  .max(64)
  .describe("1 keeps strict order. 8 by default, or 1 with a format.");
const HubSignature = z.boolean().describe("Also sign with X-Hub-Signature-256");
const Replies = z.boolean().describe('Run a {"speak": …} or {"move": …} that the receiver answers with');
const Batch = z
  .strictObject({
    max: z.int().min(1).max(1000).describe("Events in one request"),
    waitMs: z
      .int()
      .min(0)
      .max(60_000)
      .optional()
      .describe("How long an event may wait for others; 0 by default"),
  })
  .describe('Send {type: "batch", events} in place of single events');
export type Batch = z.infer<typeof Batch>;

const MAX_HEADERS = 16;
const MAX_HEADER_CHARS = 8192;
/** The headers that sign the request, frame it, or are meant for a proxy. */
const RESERVED_HEADER =
  /^(host|connection|keep-alive|te|trailer|transfer-encoding|upgrade|expect|accept-encoding|(content|proxy|webhook)-.*|x-hub-signature.*)$/;

/** Never quotes a value, or a name that is malformed, since either may be a secret. */
function problemWithHeaders(headers: Record<string, string>): string | undefined {
  const entries = Object.entries(headers);
  if (entries.length > MAX_HEADERS || entries.flat().join("").length > MAX_HEADER_CHARS) {
    return `must be at most ${MAX_HEADERS} headers, of ${MAX_HEADER_CHARS} characters in all`;
  }
  const seen = new Set<string>();
  for (const [name, value] of entries) {
    if (!/^[a-z\d][\w.-]{0,63}$/i.test(name))
      return "must have names of up to 64 letters, digits, -, _ and dots";
    // Some servers read an underscore in a name as a hyphen.
    const canonical = name.toLowerCase().replaceAll("_", "-");
    if (RESERVED_HEADER.test(canonical)) return `must not set ${name}, which the gateway controls`;
    if (seen.has(canonical)) return `must not set ${name} twice`;
    if (!/^[ -~]+$/.test(value)) return `must give ${name} one line of plain ASCII`;
    seen.add(canonical);
  }
  return undefined;
}

const Headers = z
  .record(z.string(), z.string().trim())
  .superRefine((headers, context) => {
    const message = problemWithHeaders(headers);
    if (message) context.addIssue({ code: "custom", message });
  })
  .describe("Extra request headers, such as Authorization. Their values are never shown again.");
const Format = z.enum(["slack", "discord"]).describe("Post chat messages to that service's incoming hook");
export type WebhookFormat = z.infer<typeof Format>;
const Cursor = z.string().max(100);

export const WebhookInput = z.strictObject({
  url: WebhookUrl,
  filter: Filter.default({}),
  concurrency: Concurrency.optional(),
  secret: WebhookSecret.optional(),
  hubSignature: HubSignature.default(false),
  replies: Replies.default(false),
  batch: Batch.optional(),
  headers: Headers.optional(),
  format: Format.optional(),
});
export type WebhookInput = z.infer<typeof WebhookInput>;

export const WebhookChanges = z.strictObject({
  url: WebhookUrl.optional(),
  filter: Filter.optional().describe("Replaces the whole filter"),
  concurrency: Concurrency.optional(),
  hubSignature: HubSignature.optional(),
  replies: Replies.optional(),
  batch: z.union([Batch, z.literal(false)], "must be {max, waitMs?}, or false for single events").optional(),
  headers: Headers.optional().describe("Replaces all extra headers; {} removes them"),
  format: z.union([Format, z.literal(false)], 'must be "slack", "discord", or false for events').optional(),
  enabled: z.boolean().optional().describe("Enabling resumes from where it stopped"),
});
export type WebhookChanges = z.infer<typeof WebhookChanges>;

export const RotateInput = z.strictObject({ secret: WebhookSecret.optional() });
export type RotateInput = z.infer<typeof RotateInput>;

export const ReplayInput = z
  .strictObject({
    event: Cursor.optional().describe("This one event, or this failed batch"),
    failed: z.boolean().optional().describe("Every event that awaits a retry or was given up"),
    after: Cursor.optional().describe('Every event after this cursor, or after "start"'),
  })
  .refine(
    (input) => Object.keys(input).length === 1 && input.failed !== false,
    "must be exactly one of {event}, {failed: true} or {after}",
  );
export type ReplayInput = z.infer<typeof ReplayInput>;

export const Webhook = z.object({
  id: z.string(),
  agent: z.string().optional().describe("Absent on the admin's webhooks, which see everything"),
  url: z.string().describe("Without its path where that is a secret, as with a format"),
  filter: Filter,
  concurrency: z.number(),
  hubSignature: z.boolean(),
  replies: z.boolean(),
  batch: Batch.optional(),
  headerNames: z.array(z.string()).optional(),
  format: Format.optional(),
  enabled: z.boolean(),
  reason: z.string().optional().describe("Why it is disabled"),
  lagEvents: z.number().describe("How far behind the log it is, counting events that its filter will drop"),
  pendingRetries: z.number().describe("Failed events that will be tried again"),
  givenUp: z.number().describe("Failed events whose retries ran out; replay sends them again"),
  createdAt: z.string(),
});
export type Webhook = z.infer<typeof Webhook>;

export const WebhookWithSecret = Webhook.extend({ secret: z.string().describe("Shown only this once") });
export type WebhookWithSecret = z.infer<typeof WebhookWithSecret>;

const Outcome = z
  .enum(["delivered", "failed", "reply_refused"])
  .describe("`reply_refused`: the event was delivered, but the receiver's reply was not carried out");

export const Delivery = z.object({
  id: z.string(),
  event: z.string().describe("The id of the event or the batch"),
  attempt: z.number().describe("Counts from 1, and anew after a replay"),
  timestamp: z.string().describe("When the attempt ended"),
  outcome: Outcome,
  status: z.number().optional().describe("Absent when no reply came"),
  durationMs: z.number(),
  error: z.string().optional(),
  reply: z.string().optional().describe("The start of the receiver's reply"),
  actions: z.array(z.string()).optional().describe("The ids of the actions that the reply made"),
});
export type Delivery = z.infer<typeof Delivery>;

export const DeliveryQuery = z.strictObject({ ...pageFields, outcome: Outcome.optional() });
export type DeliveryQuery = z.infer<typeof DeliveryQuery>;
