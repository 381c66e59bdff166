import { BaseUrl, z } from "worldgate/adapter";

export const CharacterName = z
  .string()
  .regex(/^[a-zA-Z0-9_-]{3,12}$/, "must be 3 to 12 letters, digits, dashes or underscores");

export const Settings = z.strictObject({
  url: BaseUrl.default("https://api.artifactsmmo.com"),
  realtimeUrl: z
    .url({ protocol: /^(ws|http)s?$/, error: "must be a URL that starts with wss:// or ws://" })
    .optional(),
  pollMs: z.int().min(10).default(30_000),
  mapRefreshMs: z.int().min(10).default(3_600_000),
  rateScale: z.number().min(0.05).max(100_000).default(1),
});
export type Settings = z.infer<typeof Settings>;

export const Account = z.strictObject({
  token: z
    .string()
    .trim()
    .regex(/^[!-~]+$/, "must be the account's API token, without spaces"),
  character: CharacterName,
});
export type Account = z.infer<typeof Account>;
