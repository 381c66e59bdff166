import { BaseUrl, z } from "worldgate/adapter";

export const Settings = z.strictObject({
  url: BaseUrl,
  password: z.string().min(1),
  speech: z.boolean().default(false),
  maxTextBytes: z.int().min(20).max(1000).default(120),
  speakIntervalMs: z.int().min(0).max(20_000).default(2000),
  pollMs: z.int().min(10).default(2000),
  statePollMs: z.int().min(10).default(15_000),
  confirmMs: z.int().min(10).default(10_000),
  loginIntervalMs: z.int().min(0).default(30_000),
});
export type Settings = z.infer<typeof Settings>;

export const Account = z.strictObject({ bot: z.string().trim().min(1) });
export type Account = z.infer<typeof Account>;
