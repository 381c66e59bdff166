import { z } from "worldgate/adapter";
import { PLAYER_NAME } from "./names.js";

export const Settings = z.strictObject({
  host: z.string().min(1),
  port: z.int().min(1).max(65_535).default(25_565),
  version: z
    .string({ error: 'must be in quotes, as in "1.20"' })
    .regex(/^\d+(\.\d+){1,2}$/, 'must be a release, such as "1.16.5"')
    .optional(),
  viewDistance: z.int().min(2).max(16).default(4),
  paceMs: z.int().min(0).default(1200),
});
export type Settings = z.infer<typeof Settings>;

export const Account = z
  .strictObject({
    username: z.string().regex(PLAYER_NAME, "must be at most 16 letters, digits or underscores").optional(),
    microsoft: z.string().min(1).optional(),
  })
  .refine(({ username, microsoft }) => !username !== !microsoft, "needs either username or microsoft")
  .optional();
export type Account = z.infer<typeof Account>;
