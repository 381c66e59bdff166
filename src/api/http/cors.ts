import type { IncomingMessage, ServerResponse } from "node:http";
import { CALLBACK_PATH } from "../../worlds/callbacks.js";
import { forbiddenOrigin, isAllowedOrigin, type OriginConfig } from "../origins.js";
import { problemHeaders, problemOf } from "../problem.js";
import { REQUEST_ID_HEADER } from "./request-log.js";

const EXPOSED_HEADERS = `retry-after, www-authenticate, ${REQUEST_ID_HEADER}`;
const PREFLIGHT_SECONDS = 600;

/**
 * Lets pages of the listed origins read whatever answers this request, and answers a preflight itself.
 * Returns whether it has answered. It runs ahead of the routes, so that errors have the headers too.
 */
export function applyCors(
  originConfig: OriginConfig,
  request: IncomingMessage,
  response: ServerResponse,
): boolean {
  const { method, url = "", headers } = request;
  // Adapters answer callback requests themselves, OPTIONS included.
  if (url.startsWith(`${CALLBACK_PATH}/`)) return false;
  const { origin } = headers;
  if (originConfig.cors.origins.length > 0) response.setHeader("vary", "Origin");
  if (origin === undefined) return false;
  const allowed = isAllowedOrigin(originConfig, origin);
  if (allowed) {
    response.setHeader("access-control-allow-origin", origin);
    response.setHeader("access-control-expose-headers", EXPOSED_HEADERS);
  }
  if (method !== "OPTIONS" || headers["access-control-request-method"] === undefined) return false;

  if (allowed) {
    response.writeHead(204, {
      "access-control-allow-methods": "GET, HEAD, POST, PATCH, DELETE",
      // Allow every requested header: MCP clients and tracing libraries add ones that no fixed list would cover.
      "access-control-allow-headers": headers["access-control-request-headers"] ?? "",
      // Some browsers ask for this before a public page may call a local address.
      "access-control-allow-private-network": "true",
      "access-control-max-age": String(PREFLIGHT_SECONDS),
    });
    response.end();
  } else {
    const problem = problemOf(forbiddenOrigin().toInfo());
    response.writeHead(problem.status, problemHeaders(problem)).end(JSON.stringify(problem));
  }
  return true;
}
