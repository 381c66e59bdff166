import { z } from "zod";
import { type ErrorCode, ErrorInfo } from "./errors.js";
import { isRecord } from "./input.js";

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

const TRANSIENT_CODES: readonly ErrorCode[] = ["rate_limited", "world_offline", "store_unavailable"];

type Fields = z.infer<typeof Fields>;

/** Progress counts as a sign that something was sent, unless it says that the world has accepted nothing yet. */
const isUnderWay = (progress: unknown): boolean => isRecord(progress) && progress.accepted !== false;

function hasBegun({ kind, progress, result }: Action): boolean {
  if (kind === "speak") return result?.parts !== undefined;
  if (kind !== "plan" || !progress) return isUnderWay(progress);
  const [first]: { result?: Fields }[] = Array.isArray(result?.steps) ? result.steps : [];
  const isFirstRun = progress.step === 1 && (progress.run ?? 1) === 1;
  return !isFirstRun || isUnderWay(progress.detail) || first?.result?.parts !== undefined;
}

/** Whether the action failed for a temporary reason with nothing sent. Its idempotency key is then free again. */
export function mayBeSentAgain(action: Action): boolean {
  const { error } = action;
  if (!error || hasBegun(action)) return false;
  return (
    TRANSIENT_CODES.includes(error.code) || (error.code === "cancelled" && error.retryAfter !== undefined)
  );
}
