import { BaseUrl, z } from "worldgate/adapter";

const Filled = z.string().trim().min(1);

export const Settings = z.strictObject({
  url: BaseUrl,
  parentId: Filled.optional(),
  refreshMs: z.int().min(20).default(5000),
  healthMs: z.int().min(20).default(15_000),
  maxTextLength: z.int().min(200).default(2000),
});
export type Settings = z.infer<typeof Settings>;

export const Account = z
  .strictObject({
    token: Filled.regex(/^[!-~]+$/, "must be the token alone, without spaces")
      .optional()
      .describe("An existing participant's token. Without it, a bot is created."),
    parentId: Filled.optional().describe("Older servers only: the participant that a new bot belongs to"),
  })
  .optional();
export type Account = z.infer<typeof Account>;
