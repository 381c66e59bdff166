import type { ErrorCode, ErrorInfo } from "../../model/errors.js";
import { bytesOf, fitting } from "../../worlds/look/fit.js";
import { quote } from "../../worlds/look/quote.js";

/** About how much one result holds. */
export const RESULT_BYTES = 8000;
const DETAIL_BYTES = 2000;

const NEXT_STEPS: Partial<Record<ErrorCode, string>> = {
  invalid_request: "Correct the arguments and call again.",
  forbidden: "Call worlds to see where you may go.",
  not_joined: "Call join for this world first.",
  cancelled: "Call look to see where you are.",
  unsupported: "Call worlds or commands to see what this world can do.",
  unreachable: "Call look to see what is within reach.",
  refused: "The same call is likely to be refused again. Call look or commands for another way.",
  world_offline: "Call worlds to see whether it is back.",
  timed_out: "Call look to see how far it got.",
  outcome_unknown: "It may have happened. Call look before you repeat it.",
};

/** Errors that need no quoting, since no world supplies their text unless they end an action. */
const GATEWAY_ERRORS: readonly ErrorCode[] = ["invalid_request", "forbidden", "not_found", "not_joined"];
const ROUTE_ADVICE = / GET \/v1\/\S+ lists them\./;

/** A reply, worded for a model. */
export interface TextResult {
  lines: string[];
  /** The same reply as data, for MCP's structured content. */
  fields?: object | undefined;
  error?: ErrorInfo | undefined;
  /** The HTTP status, where it should differ from the default of 200 or the error's own status. */
  status?: number | undefined;
}

/** The leading items that fit one result. The first is always included, so that paging advances. */
export function firstPage<T>(items: readonly T[]): T[] {
  return items.slice(0, Math.max(1, fitting(items, RESULT_BYTES, bytesOf).length));
}

export function nextStep({ code, retryAfter }: ErrorInfo): string | undefined {
  const pause = retryAfter === undefined ? undefined : `Try again in ${Math.ceil(retryAfter)} s.`;
  return [NEXT_STEPS[code], pause].filter(Boolean).join(" ") || undefined;
}

export function quotedError({ code, detail }: ErrorInfo): string {
  return `${code}: ${quote(detail, DETAIL_BYTES)}`;
}

/** Words an error that has no action, such as invalid input. */
export function renderError(
  { code, detail, field, native, retryAfter }: ErrorInfo,
  transport: "rest" | "mcp",
): TextResult {
  const reworded =
    transport === "mcp" ? detail.replace(ROUTE_ADVICE, " Use an id that a tool gave you.") : detail;
  const error = { code, detail: reworded, field, native, retryAfter };
  const plain = GATEWAY_ERRORS.includes(code) && !/[\p{C}\p{Zl}\p{Zp}]/u.test(detail);
  const advice = nextStep(error);
  const lines = [plain ? `${code}: ${error.detail}` : quotedError(error), ...(advice ? [advice] : [])];
  return { lines, fields: { error, advice }, error };
}
