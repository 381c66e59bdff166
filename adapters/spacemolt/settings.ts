import { type AvatarContext, BaseUrl, z } from "worldgate/adapter";

const Positive = z.int().positive();

export const Settings = z.strictObject({
  url: BaseUrl.default("https://game.spacemolt.com"),
  refreshMs: Positive.default(30_000),
  outcomeMs: Positive.default(180_000),
  transitMs: Positive.default(600_000),
  // A little under the game's limits, since its minute and ours do not start together.
  perMinute: z
    .strictObject({
      logins: Positive.default(25),
      mutations: Positive.default(28),
      queries: Positive.default(280),
      chats: Positive.default(18),
    })
    .prefault({}),
});
export type Settings = z.infer<typeof Settings>;

export const Account = z
  .strictObject({
    username: z.string().trim().min(3).max(24),
    password: z.string().min(1).optional(),
    registrationCode: z.string().min(1).optional(),
    empire: z.enum(["solarian", "voidborn", "crimson", "nebula", "outerrim"]).default("solarian"),
  })
  .refine(
    ({ password, registrationCode }) => password !== undefined || registrationCode !== undefined,
    "needs a password, or a registrationCode to make a new player",
  );
export type Account = z.infer<typeof Account>;

export type Avatar = AvatarContext<Account, undefined>;
