import { z } from "zod";

/** Every error code, with the HTTP status that it travels under. */
export const ERROR_STATUS = {
  invalid_request: 400,
  unauthorized: 401,
  forbidden: 403,
  not_found: 404,
  not_joined: 409,
  conflict: 409,
  cancelled: 409,
  too_large: 413,
  unsupported: 422,
  unreachable: 422,
  refused: 422,
  rate_limited: 429,
  internal: 500,
  world_offline: 503,
  store_unavailable: 503,
  timed_out: 504,
  outcome_unknown: 504,
} as const;

export type ErrorCode = keyof typeof ERROR_STATUS;

export const ErrorInfo = z.object({
  code: z.enum(Object.keys(ERROR_STATUS) as [ErrorCode, ...ErrorCode[]]),
  detail: z.string().describe("What went wrong and what to try next"),
  field: z.string().optional().describe("The input field at fault"),
  native: z.unknown().optional().describe("The world's own code for a refusal"),
  retryAfter: z.number().optional().describe("Seconds to wait before trying again"),
});
export type ErrorInfo = z.infer<typeof ErrorInfo>;

type ErrorExtras = Omit<ErrorInfo, "code" | "detail">;

// An outside adapter may load its own copy of this module, where `instanceof` would fail.
const BRAND = Symbol.for("worldgate.error");

/**
 * The error class for every expected failure. Write `detail` for a person or a model: what happened, then what to
 * try.
 *
 * @example throw new WorldgateError("unreachable", "(3, 4) holds a wall. Choose a free cell.");
 */
export class WorldgateError extends Error {
  override readonly name: string = "WorldgateError";
  readonly code: ErrorCode;
  readonly extras: ErrorExtras;

  constructor(code: ErrorCode, detail: string, extras: ErrorExtras = {}) {
    super(detail);
    this.code = code;
    this.extras = extras;
    Object.defineProperty(this, BRAND, { value: true });
  }

  static is(error: unknown, code?: ErrorCode): error is WorldgateError {
    if (typeof error !== "object" || error === null || !(BRAND in error)) return false;
    return code === undefined || ("code" in error && error.code === code);
  }

  toInfo(): ErrorInfo {
    return { code: this.code, detail: this.message, ...this.extras };
  }
}

/** The message of anything that was thrown. */
export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  // A refused connection to a name with several addresses has a code and no message.
  return error.message || ("code" in error ? String(error.code) : error.name);
}

/** The inverse of `toInfo`. */
export function errorFrom({ code, detail, ...extras }: ErrorInfo): WorldgateError {
  return new WorldgateError(code, detail, extras);
}
