import { type AvatarContext, BaseUrl, z } from "worldgate/adapter";
import { Address } from "./ids.js";

/** The search that finds every wave of a robot. */
export const INBOX = "in:inbox";

export const Settings = z.strictObject({
  url: BaseUrl,
  pollMs: z.int().min(10).max(600_000).default(2000),
  refetchMs: z.int().min(10).max(3_600_000).default(30_000),
  settleMs: z.int().min(0).max(60_000).default(1500),
  query: z.string().default(INBOX),
  maxWaves: z.int().min(1).max(500).default(50),
  maxReplyDepth: z.int().min(1).default(5),
  allowImportDeltas: z.boolean().default(false),
});
export type Settings = z.infer<typeof Settings>;

export const Account = z.strictObject({
  clientId: Address.describe("The robot's address, such as scout-bot@supawave.ai"),
  clientSecret: z.string().trim().min(1),
  ownerToken: z
    .string()
    .trim()
    .regex(/^[!-~]+$/, "must be a bearer token")
    .optional()
    .describe("A Data API token of the robot's owner, with which to register the callback address"),
});
export type Account = z.infer<typeof Account>;

export type RobotAvatar = AvatarContext<Account>;
