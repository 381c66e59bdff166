import type { IncomingHttpHeaders, IncomingMessage } from "node:http";

const MAX_BODY_BYTES = 1024 * 1024;

/** An HTTP request or a WebSocket upgrade, as it arrived. */
export interface ReceivedRequest {
  method: string;
  path: string;
  query: Record<string, string>;
  /** Names are lower case. */
  headers: IncomingHttpHeaders;
  body: string;
}

/** Selects requests by exact `"/path"`, by `"METHOD /path"`, by a pattern over the latter, or by a test. */
export type RequestMatch = string | RegExp | ((request: ReceivedRequest) => boolean);

export function matches(match: RequestMatch, request: ReceivedRequest): boolean {
  if (typeof match === "function") return match(request);
  const line = `${request.method} ${request.path}`;
  return typeof match === "string" ? match === line || match === request.path : line.search(match) >= 0;
}

export function describeRequest(incoming: IncomingMessage, body: string): ReceivedRequest {
  const [path = "/", ...query] = (incoming.url ?? "/").split("?");
  return {
    method: incoming.method ?? "GET",
    path,
    query: Object.fromEntries(new URLSearchParams(query.join("?"))),
    headers: incoming.headers,
    body,
  };
}

/** Gives undefined for a body that is too large, after draining it so that the client can read a 413. */
export async function readBody(incoming: AsyncIterable<Buffer>): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of incoming) {
    size += chunk.length;
    if (size <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  return size <= MAX_BODY_BYTES ? Buffer.concat(chunks) : undefined;
}
