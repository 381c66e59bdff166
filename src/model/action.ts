import { z } from "zod";
import { type ErrorCode, ErrorInfo } from "./errors.js";

export const ActionStatus = z.enum(["queued", "running", "done", "failed", "cancelled", "unknown"]);
export type ActionStatus = z.infer<typeof ActionStatus>;

export const ActionKind = z.enum(["join", "leave", "move", "speak", "command", "plan"]);
export type ActionKind = z.infer<typeof ActionKind>;

const Fields = z.record(z.string(), z.unknown());

export const Action = z.object({
  id: z.string(),
  kind: ActionKind,
  command: z.string().optional().describe("The command's name, where kind is `command`"),
  world: z.string(),
  agent: z.string(),
  input: Fields,
  status: ActionStatus.describe("`unknown`: sent, but the answer was lost. It is never sent again."),
  progress: Fields.optional(),
  result: Fields.optional().describe("On a failure, what was achieved before it"),
  error: ErrorInfo.optional(),
  createdAt: z.string(),
  finishedAt: z.string().optional(),
});
export type Action = z.infer<typeof Action>;

export function isFinished(action: Pick<Action, "status">): boolean {
  return action.status !== "queued" && action.status !== "running";
}

const PASSING_CODES: readonly ErrorCode[] = ["rate_limited", "world_offline", "store_unavailable"];

/** Whether it ended with nothing sent, for a reason that may pass. Its idempotency key is then free again. */
export function mayBeSentAgain({ kind, error, progress, result }: Action): boolean {
  const passing =
    error &&
    (PASSING_CODES.includes(error.code) || (error.code === "cancelled" && error.retryAfter !== undefined));
  const began = kind === "speak" ? result?.parts !== undefined : progress !== undefined;
  return passing === true && !began;
}
