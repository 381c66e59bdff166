import type { ErrorInfo } from "../model/errors.js";
import { WorldgateApiError } from "./error.js";

const LOCAL_GATEWAY = "http://127.0.0.1:8787";
const PROXY_FAILURES = [502, 503, 504];

export interface TransportOptions {
  /** By default `http://127.0.0.1:8787`, or in a browser the page's origin. */
  url?: string | undefined;
  key: string;
  /** With the admin key: the agent to act as. */
  agent?: string | undefined;
  /** Sends the requests instead of the global `fetch`, for example through a proxy. */
  fetch?: ((url: URL, request: FetchRequest) => Promise<Response>) | undefined;
}

interface FetchRequest {
  method: string;
  headers: Headers;
  body: string | undefined;
  signal: AbortSignal | undefined;
  redirect: "manual";
}

type Scalar = string | number | boolean;

export interface RequestOptions {
  /** Lists become comma-separated, and undefined values are left out. */
  query?: Record<string, Scalar | readonly Scalar[] | undefined> | undefined;
  /** Sent as JSON. */
  body?: unknown;
  headers?: Record<string, string> | undefined;
  signal?: AbortSignal | undefined;
}

const pageOrigin = (): string | undefined =>
  (globalThis as { location?: { origin: string } }).location?.origin;

function baseOf(url: string | undefined): string {
  const page = pageOrigin();
  const given = url || page || LOCAL_GATEWAY;
  const base = URL.canParse(given, page) ? new URL(given, page) : undefined;
  if (!base || !/^https?:$/.test(base.protocol) || base.username || base.password) {
    throw new TypeError(`"url" must look like ${LOCAL_GATEWAY}, without a user name or password.`);
  }
  return base.origin + base.pathname.replace(/\/+$/, "");
}

/** Checked here because fetch would quote a bad value, which may be a secret, in its error. */
export function headerValue(name: string, value: unknown): string {
  const text = typeof value === "string" ? value.trim() : "";
  if (/^[ -~]+$/.test(text)) return text;
  throw new TypeError(`"${name}" ${text ? "must be one line of plain ASCII" : "is missing"}.`);
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** With `format=text`, a failure is a line `code: detail`, in which a world's words are quoted. */
function parseTextProblem(text: string, headers: Headers): Partial<ErrorInfo> | undefined {
  const [, code, words = ""] = /^([a-z_]+): (.+)$/m.exec(text) ?? [];
  if (!headers.get("content-type")?.startsWith("text/plain")) return undefined;
  const unquoted = parseJson(words);
  return {
    code: code as ErrorInfo["code"] | undefined,
    detail: typeof unquoted === "string" ? unquoted : words,
    retryAfter: Number(headers.get("retry-after")) || undefined,
  };
}

/** Single HTTP exchanges with one gateway. Whatever goes wrong becomes a `WorldgateApiError`. */
export class Transport {
  readonly url: string;
  hasAnswered = false;
  // Private at run time, so that logging a client does not print its key.
  readonly #headers: Record<string, string>;
  readonly #fetch: TransportOptions["fetch"];

  constructor({ url, key, agent, fetch }: TransportOptions) {
    this.#fetch = fetch;
    this.url = baseOf(url);
    this.#headers = { authorization: `Bearer ${headerValue("key", key)}` };
    if (agent) this.#headers["worldgate-agent"] = headerValue("agent", agent);
  }

  async request<T>(method: string, path: string, options: RequestOptions): Promise<T> {
    const response = await this.open(method, path, options);
    const text = await this.#overNetwork(response.text(), options.signal);
    if (response.status === 204) return undefined as T;
    const type = response.headers.get("content-type") ?? "";
    // Many web servers answer any path with their front page.
    if (type.includes("html") && path.startsWith("/v1/")) throw this.unexpected(response);
    if (!type.includes("json")) return text as T;
    const json = parseJson(text);
    if (json === undefined) throw this.unexpected(response);
    return json as T;
  }

  addressOf(path: string, query: RequestOptions["query"] = {}): URL {
    const url = new URL(`${this.url}/${path.replace(/^\//, "")}`);
    for (const [name, value] of Object.entries(query)) {
      if (value !== undefined) url.searchParams.set(name, String(value));
    }
    return url;
  }

  /** A successful response whose body has not been read. */
  async open(method: string, path: string, options: RequestOptions): Promise<Response> {
    const { query, body, signal } = options;
    const url = this.addressOf(path, query);
    const headers = new Headers({ ...this.#headers, ...options.headers });
    if (body !== undefined) headers.set("content-type", "application/json");
    // A followed redirect would turn a POST into a GET.
    const sent = (this.#fetch ?? fetch)(url, {
      method,
      headers,
      body: JSON.stringify(body),
      signal,
      redirect: "manual",
    });
    const response = await this.#overNetwork(sent, signal);
    this.hasAnswered = true;
    if (response.ok) return response;

    const text = await this.#overNetwork(response.text(), signal);
    const asText = url.searchParams.get("format") === "text";
    const problem = (parseJson(text) ??
      (asText ? parseTextProblem(text, response.headers) : undefined)) as ErrorInfo | null;
    if (typeof problem?.code !== "string" || typeof problem.detail !== "string") {
      throw PROXY_FAILURES.includes(response.status)
        ? this.unreachable(response.status)
        : this.unexpected(response);
    }
    throw new WorldgateApiError({ ...problem, status: response.status });
  }

  unreachable(status: number, cause?: unknown): WorldgateApiError {
    const page = pageOrigin();
    // A browser does not tell a page whether a request failed or was blocked.
    const mayBeBlocked = status === 0 && page !== undefined && page !== new URL(this.url).origin;
    const cors = mayBeBlocked ? ` Its cors.origins must list ${page}.` : "";
    const detail = `The gateway at ${this.url} did not answer. Check that it is running, and the URL.${cors}`;
    return new WorldgateApiError({ status, code: "unreachable_gateway", detail }, { cause });
  }

  unexpected({ status }: { status: number }): WorldgateApiError {
    const detail = `${this.url} answered (HTTP ${status}), but not as a Worldgate gateway does. Check the URL.`;
    return new WorldgateApiError({ status, code: "unexpected_reply", detail });
  }

  async #overNetwork<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
    try {
      return await work;
    } catch (cause) {
      signal?.throwIfAborted();
      throw this.unreachable(0, cause);
    }
  }
}
