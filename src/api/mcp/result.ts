import type { CallToolResult } from "@modelcontextprotocol/server";
import type { ErrorCode, ErrorInfo } from "../../model/errors.js";
import { isRecord } from "../../model/input.js";
import { bytesOf, fitting } from "../../worlds/look/fit.js";
import { quote, word } from "../../worlds/look/quote.js";

/** About how much one result holds. */
export const RESULT_BYTES = 8000;
const DETAIL_BYTES = 2000;

const NEXT_STEPS: Partial<Record<ErrorCode, string>> = {
  invalid_request: "Correct the arguments and call again.",
  forbidden: "Call worlds to see where you may go.",
  not_joined: "Call join for this world first.",
  cancelled: "Call look to see where you are.",
  unsupported: "Call worlds or commands to see what this world can do.",
  unreachable: "Call look, and choose another destination.",
  refused: "The same call is likely to be refused again. Call look or commands for another way.",
  world_offline: "Call worlds to see whether it is back.",
  timed_out: "Call look to see how far it got.",
  outcome_unknown: "It may have happened. Call look before you repeat it.",
};

/** Errors in which a world has no say, unless they end an action. */
const OWN_WORDS: readonly ErrorCode[] = ["invalid_request", "forbidden", "not_found", "not_joined"];
const ROUTE_ADVICE = / GET \/v1\/\S+ lists them\./;

export function toolResult(lines: string[], structured: object, isError = false): CallToolResult {
  return {
    content: [{ type: "text", text: lines.join("\n") }],
    structuredContent: { ...structured },
    ...(isError && { isError }),
  };
}

/** The leading items that fit one result. The first always does, so that paging gets somewhere. */
export function firstPage<T>(items: readonly T[]): T[] {
  return items.slice(0, Math.max(1, fitting(items, RESULT_BYTES, bytesOf).length));
}

/** Any JSON on one line, with every string quoted. */
export function describeValue(value: unknown): string {
  if (typeof value === "string") return quote(value, Infinity);
  if (Array.isArray(value)) return `[${value.map(describeValue).join(", ")}]`;
  if (!isRecord(value)) return JSON.stringify(value) ?? "null";
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  return `{${entries.map(([key, item]) => `${word(key)}: ${describeValue(item)}`).join(", ")}}`;
}

export function nextStep({ code, retryAfter }: ErrorInfo): string | undefined {
  const pause = retryAfter === undefined ? undefined : `Try again in ${Math.ceil(retryAfter)} s.`;
  return [NEXT_STEPS[code], pause].filter(Boolean).join(" ") || undefined;
}

export function quotedError({ code, detail }: ErrorInfo): string {
  return `${code}: ${quote(detail, DETAIL_BYTES)}`;
}

/** A refusal that came before there was any action. */
export function toolError({ code, detail, field, native, retryAfter }: ErrorInfo): CallToolResult {
  const error = { code, detail: detail.replace(ROUTE_ADVICE, " Use an id that a tool gave you.") };
  const plain = OWN_WORDS.includes(code) && !/[\p{C}\p{Zl}\p{Zp}]/u.test(detail);
  const advice = nextStep({ ...error, retryAfter });
  return toolResult(
    [plain ? `${code}: ${error.detail}` : quotedError(error), ...(advice ? [advice] : [])],
    { error: { ...error, field, native, retryAfter }, advice },
    true,
  );
}
