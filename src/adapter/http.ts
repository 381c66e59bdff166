import type { z } from "zod";
import { retryAfterMs } from "../common/backoff.js";
import commonjs from "../common/commonjs.cjs";
import { createConnector } from "../common/connector.js";
import { ExchangeError, exchange, type Incoming, targetOf } from "../common/exchange.js";
import { onAbort } from "../common/waiting.js";
import { WorldgateError } from "../model/errors.js";
import { traffic } from "./diagnostics.js";
import { describeUnreadable, safeParseFrame } from "./frames.js";
import type { Scope } from "./scope.js";

const MAX_REPLY_BYTES = 64 * 1024 * 1024;
const MAX_CONNECTIONS = 32;
const MAX_EXPLANATION_LENGTH = 300;
const DEFAULT_HEADERS = { accept: "application/json", "user-agent": "Worldgate" };

/** Numbers the requests of this process, so that a recording can pair each with its reply. */
let requestsMade = 0;

export interface HttpRequest {
  query?: Record<string, string | number | boolean | undefined>;
  json?: unknown;
  form?: Record<string, string>;
  headers?: Record<string, string>;
  /**
   * Whether the request changes nothing, in which case a lost reply is not `outcome_unknown`. True by default for
   * GET.
   */
  readOnly?: boolean;
  timeoutMs?: number;
}

export interface HttpReply {
  status: number;
  headers: Incoming["headers"];
  text: string;
  ok: boolean;
  /** The body as JSON; undefined when it is something else. */
  json: unknown;
  /** The body of a success. Throws `error()` for any other status, and for a body that does not fit. */
  read<T>(schema: z.ZodType<T>): T;
  /** The error that this status usually means. `said` is the world's own explanation. */
  error(said?: string, native?: unknown): WorldgateError;
}

/** Resolves for any status. Rejects with `world_offline` when nothing was sent, else `outcome_unknown`. */
export type Http = (method: string, path: string, request?: HttpRequest) => Promise<HttpReply>;

/**
 * Builds a path in which each value stays one segment, whatever it holds.
 *
 * @example http("DELETE", path`/rooms/${id}`)
 */
export function path(parts: TemplateStringsArray, ...values: (string | number)[]): string {
  const segments = values.map((value) => {
    // URL parsers resolve dot segments however they are spelt.
    if (/^\.{0,2}$/.test(String(value))) {
      throw new WorldgateError("invalid_request", `${JSON.stringify(value)} is not a valid id.`);
    }
    return encodeURIComponent(String(value).toWellFormed());
  });
  return String.raw({ raw: parts }, ...segments);
}

/** An HTTP client for one base URL. It never repeats a request and never follows a redirect. */
export function createHttp(scope: Scope, base: string, headers: Record<string, string> = {}): Http {
  const connect = createConnector({
    proxy: scope.proxy,
    timeoutMs: scope.timing.handshakeMs,
    signal: scope.signal,
  });
  // Loaded here, since many who import the kit, such as an adapter's worker, make no request.
  const { Agent } = commonjs.undici();
  const dispatcher = new Agent({ connections: MAX_CONNECTIONS, connect });
  onAbort(scope.signal, () => void dispatcher.destroy());

  return async (method, requestPath, request = {}) => {
    if (!requestPath.startsWith("/")) throw new TypeError("A request path must start with a slash");
    const url = new URL(base + requestPath);
    for (const [name, value] of Object.entries(request.query ?? {})) {
      if (value !== undefined) url.searchParams.set(name, String(value));
    }
    const { body, type } = encodeBody(request);
    const readOnly = request.readOnly ?? method === "GET";
    const number = ++requestsMade;
    traffic.publish(() => ({ kind: "request", exchange: number, method, url: url.href, body }));
    try {
      const reply = await exchange(dispatcher, {
        target: targetOf(url),
        method,
        body,
        headers: mergeHeaders(DEFAULT_HEADERS, type, headers, request.headers),
        timeoutMs: request.timeoutMs ?? scope.timing.requestMs,
        maxReplyBytes: MAX_REPLY_BYTES,
        signal: scope.signal,
      });
      traffic.publish(() => ({ kind: "reply", exchange: number, reply }));
      return toReply(reply, readOnly);
    } catch (error) {
      if (!(error instanceof ExchangeError)) throw error;
      if (!scope.signal.aborted) traffic.publish(() => ({ kind: "reply", exchange: number }));
      if (error.sent && !readOnly) throw outcomeUnknown(error.message);
      const detail = `The world did not answer (${error.message}). Nothing changed; try again shortly.`;
      throw new WorldgateError(error.sent && error.timedOut ? "timed_out" : "world_offline", detail);
    }
  };
}

/** The error for a request that went out and may or may not have taken effect. */
export function outcomeUnknown(cause: string): WorldgateError {
  const detail = `The request was sent, but its outcome is unknown (${cause}). Look before you repeat it.`;
  return new WorldgateError("outcome_unknown", detail);
}

/** A later header replaces an earlier one, in whichever case its name is written. */
function mergeHeaders(...layers: (Record<string, string> | undefined)[]): Record<string, string> {
  const merged: Record<string, string> = {};
  for (const layer of layers)
    for (const [name, value] of Object.entries(layer ?? {})) merged[name.toLowerCase()] = value;
  return merged;
}

function encodeBody({ json, form }: HttpRequest): { body?: string; type?: Record<string, string> } {
  if (form) {
    const type = { "content-type": "application/x-www-form-urlencoded" };
    return { body: new URLSearchParams(form).toString(), type };
  }
  if (json === undefined) return {};
  return { body: JSON.stringify(json), type: { "content-type": "application/json; charset=utf-8" } };
}

/** Shortens the text between words, because half of an echoed secret would get past redaction. */
function shorten(said: string): string {
  if (said.length <= MAX_EXPLANATION_LENGTH) return said;
  return `${said.slice(0, Math.max(0, said.lastIndexOf(" ", MAX_EXPLANATION_LENGTH)))}…`;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function toReply({ status, headers, text }: Incoming, readOnly: boolean): HttpReply {
  const ok = status >= 200 && status < 300;
  const json = parseJson(text);
  const garbled = (cause: string): WorldgateError =>
    readOnly
      ? new WorldgateError(
          "world_offline",
          `The world is not answering properly (${cause}). Try again shortly.`,
        )
      : outcomeUnknown(cause);

  const error = (said?: string, native: unknown = status): WorldgateError => {
    const cause = said ? `HTTP ${status}: ${shorten(said)}` : `HTTP ${status}`;
    const retryAfter = Math.ceil((retryAfterMs(headers["retry-after"], headers.date) ?? 1000) / 1000);
    if (status === 429) {
      return new WorldgateError("rate_limited", `The world asks for a pause (${cause}).`, { retryAfter });
    }
    if (status === 503) {
      return new WorldgateError("world_offline", `The world is unavailable (${cause}).`, { retryAfter });
    }
    if (status >= 500) return garbled(cause);
    const what = status === 401 ? "the credentials" : "the request";
    return new WorldgateError("refused", `The world refused ${what} (${cause}).`, { native });
  };

  const read = <T>(schema: z.ZodType<T>): T => {
    if (!ok) throw error();
    const parsed = safeParseFrame(schema, json);
    if (parsed.success) return parsed.data;
    throw garbled(
      `its reply was ${json === undefined ? "not JSON" : `of an ${describeUnreadable(parsed.error)}`}`,
    );
  };
  return { status, headers, text, ok, json, read, error };
}
