import { STATUS_CODES } from "node:http";
import { z } from "zod";
import type { Log } from "../common/log.js";
import { Action } from "../model/action.js";
import { ERROR_STATUS, ErrorInfo, WorldgateError } from "../model/errors.js";

export const PROBLEM_TYPE = "application/problem+json";

/** An RFC 9457 problem. */
export const Problem = ErrorInfo.extend({
  type: z.string(),
  title: z.string(),
  status: z.number(),
  action: Action.optional().describe("The action that ended this way"),
  problems: z.array(z.string()).optional().describe("What kept a config from being reloaded"),
});
export type Problem = z.infer<typeof Problem>;

export function problemOf(error: ErrorInfo, action?: Action): Problem {
  const status = ERROR_STATUS[error.code];
  const retryAfter = error.retryAfter ?? (status === 429 || status === 503 ? 1 : undefined);
  return {
    type: "about:blank",
    title: STATUS_CODES[status] ?? "Error",
    status,
    ...error,
    retryAfter,
    action,
  };
}

/** Anything unexpected goes to the log, and the caller learns only that it happened. */
export function problemFrom(thrown: unknown, log: Log): Problem {
  if (WorldgateError.is(thrown)) return problemOf(thrown.toInfo());
  log.error("a request failed unexpectedly", { error: thrown });
  return problemOf({
    code: "internal",
    detail: "The gateway hit a bug; its log has the cause. Tell the host.",
  });
}

export function problemHeaders({ status, retryAfter }: Problem): Record<string, string> {
  return {
    "content-type": PROBLEM_TYPE,
    ...(retryAfter === undefined ? {} : { "retry-after": String(Math.ceil(retryAfter)) }),
    ...(status === 401 ? { "www-authenticate": "Bearer" } : {}),
  };
}
