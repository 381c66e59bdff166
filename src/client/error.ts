import type { Action } from "../model/action.js";
import type { ErrorCode } from "../model/errors.js";

/** The gateway's own codes, and those for what only a client can notice. */
export type ApiErrorCode = ErrorCode | "unreachable_gateway" | "unexpected_reply";

interface Failure {
  status: number;
  code: ApiErrorCode;
  detail: string;
  field?: string | undefined;
  native?: unknown;
  retryAfter?: number | undefined;
  action?: Action | undefined;
}

/** A call that did not succeed. The message says what to try next. */
export class WorldgateApiError extends Error {
  override readonly name: string = "WorldgateApiError";
  /** The HTTP status, or 0 where no answer came. */
  readonly status: number;
  readonly code: ApiErrorCode;
  /** The input field at fault. */
  readonly field: string | undefined;
  /** The world's own code for a refusal. */
  readonly native: unknown;
  /** Seconds to wait before trying again. */
  readonly retryAfter: number | undefined;
  /** The action that ended this way. Its `result` is what it achieved first, such as a plan's steps. */
  readonly action: Action | undefined;

  constructor({ status, code, detail, field, native, retryAfter, action }: Failure, options?: ErrorOptions) {
    super(detail, options);
    this.status = status;
    this.code = code;
    this.field = field;
    this.native = native;
    this.retryAfter = retryAfter;
    this.action = action;
  }
}

/** Whether the same request may succeed later. An error that ended an action is final. */
export function isTransient(error: unknown): error is WorldgateApiError {
  if (!(error instanceof WorldgateApiError) || error.action) return false;
  return ["unreachable_gateway", "rate_limited", "store_unavailable"].includes(error.code);
}
