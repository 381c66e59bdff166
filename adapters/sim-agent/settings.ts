import { BaseUrl, z } from "worldgate/adapter";

// HTML decoding turns the "&not" of "&notify_self" into "¬", which glues the parameter to the key.
const DAMAGED_PARAMETER = /(?:¬|%C2%AC|&not;|&amp;not)ify_self/gi;

/** Repairs the address, and drops the echo of our own frames, which would only use up quota. */
function withoutEcho(address: string): string {
  const url = new URL(address.replace(DAMAGED_PARAMETER, "&notify_self"));
  url.searchParams.delete("notify_self");
  url.hash = "";
  return url.href;
}

const RelayUrl = z
  .url({ protocol: /^wss?$/, error: "must be a URL that starts with ws:// or wss://", abort: true })
  .transform(withoutEcho);

export const Settings = z
  .strictObject({
    relayUrl: RelayUrl.optional(),
    url: BaseUrl.optional(),
    pollMs: z.int().min(10).max(60_000).default(5000),
    idlePollMs: z.int().min(10).default(60_000),
    actionIntervalMs: z.int().min(0).max(10_000).default(500),
    arrivalPollMs: z.int().min(10).max(10_000).default(1000),
    maxTextLength: z.int().min(50).max(5000).default(500),
  })
  .refine(
    ({ relayUrl, url }) => (relayUrl === undefined) !== (url === undefined),
    'needs exactly one of "relayUrl" (the relay) and "url" (the REST bridge)',
  );
export type Settings = z.infer<typeof Settings>;

export const Account = z.strictObject({ token: z.string().trim().min(1).max(512) }).optional();
export type Account = z.infer<typeof Account>;

export const JoinOptions = z.strictObject({
  color: z
    .string()
    .regex(/^#[0-9a-f]{6}$/i, 'must look like "#44dddd"')
    .optional(),
});
export type JoinOptions = z.infer<typeof JoinOptions>;
