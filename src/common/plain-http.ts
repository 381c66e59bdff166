import { request as httpRequest, type IncomingMessage } from "node:http";
import { Readable } from "node:stream";

export interface PlainRequest {
  method: string;
  headers: Headers;
  body?: string | undefined;
  signal?: AbortSignal | undefined;
}

// The same as `fetch` sends. Some proxies refuse a request without them.
const DEFAULT_HEADERS = { accept: "*/*", "user-agent": "node" };
const STATUSES_WITHOUT_BODY = [204, 205, 304];

/** Sends one request with `node:http`, and resolves once the reply's headers have come. It follows no redirect. */
export async function sendRequest(
  url: URL,
  { method, headers, body, signal }: PlainRequest,
): Promise<IncomingMessage> {
  const request = url.protocol === "https:" ? (await import("node:https")).request : httpRequest;
  // Node gives the body of a DELETE or GET no length by itself.
  const length = body === undefined ? {} : { "content-length": Buffer.byteLength(body) };
  return new Promise((resolve, reject) => {
    request(
      url,
      { method, headers: { ...DEFAULT_HEADERS, ...Object.fromEntries(headers), ...length }, signal },
      resolve,
    )
      // The same shape as the error of `fetch`.
      .on("error", (cause) => reject(new TypeError("fetch failed", { cause })))
      .end(body);
  });
}

export function headersOf({ headersDistinct }: IncomingMessage): Headers {
  return new Headers(
    Object.entries(headersDistinct).flatMap(([name, values = []]) =>
      values.map((value): [string, string] => [name, value]),
    ),
  );
}

/**
 * A `fetch` for short-lived processes. Node's own first compiles an HTTP parser, which costs about a quarter of
 * a command's time, and on Node 20 it may never settle if the connection is cut meanwhile.
 */
export async function plainFetch(url: URL, request: PlainRequest): Promise<Response> {
  const reply = await sendRequest(url, request);
  const { statusCode: status = 0 } = reply;
  const isEmpty = STATUSES_WITHOUT_BODY.includes(status);
  if (isEmpty) reply.resume();
  return new Response(isEmpty ? null : (Readable.toWeb(reply) as ReadableStream), {
    status,
    headers: headersOf(reply),
  });
}
