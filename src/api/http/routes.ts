import type { HttpBindings } from "@hono/node-server";
import { RESPONSE_ALREADY_SENT } from "@hono/node-server/utils/response";
import { Hono } from "hono";
import { WorldgateError } from "../../model/errors.js";
import { nearestWord } from "../../model/nearest-word.js";
import { CALLBACK_PATH } from "../../worlds/callbacks.js";
import type { Core } from "../core.js";
import type { Operation, Reply } from "../operation.js";
import { type Problem, problemFrom, problemHeaders } from "../problem.js";
import { renderError } from "../text/result.js";
import { asVerb } from "../verb-synonyms.js";
import { toCall } from "./call.js";
import { answerCallback } from "./callbacks.js";
import { DASHBOARD_FILES } from "./dashboard.js";
import { REQUEST_ID_HEADER, RequestLog } from "./request-log.js";
import { deferEventSource, type StreamTiming, serveEventStream } from "./streams.js";
import { present, presenterFor, TEXT_HEADERS, textResponse } from "./text.js";

type App = Hono<{ Bindings: HttpBindings }>;

const JSON_HEADERS = { "content-type": "application/json" };

function problemResponse(problem: Problem): Response {
  return new Response(JSON.stringify(problem), { status: problem.status, headers: problemHeaders(problem) });
}

function toResponse(reply: Exclude<Reply, { feed: unknown }>): Response {
  if ("text" in reply) {
    const { text, type, cacheControl } = reply;
    return new Response(text, {
      headers: {
        ...TEXT_HEADERS,
        ...(type && { "content-type": type }),
        ...(cacheControl && { "cache-control": cacheControl }),
      },
    });
  }
  if (!("json" in reply)) return new Response(null, { status: reply.status });
  const { status = 200, json } = reply;
  if (status >= 400) return problemResponse(json as Problem);
  return new Response(JSON.stringify(json), { status, headers: JSON_HEADERS });
}

/** Says which route was probably meant. */
function noSuchRoute(operations: readonly Operation[], method: string, path: string): WorldgateError {
  const fits = (template: string): boolean =>
    new RegExp(`^${template.replace(/{\w+}/g, "[^/]+")}/?$`).test(path);
  const lastWord = (route: string): string => route.split("/").findLast((part) => /^\w/.test(part)) ?? "";
  let meant = operations.filter((operation) => fits(operation.path));
  if (meant.length === 0) {
    const word = nearestWord(
      asVerb(lastWord(path)),
      new Set(operations.map((operation) => lastWord(operation.path))),
    );
    meant = operations.filter((operation) => lastWord(operation.path) === word).slice(0, 2);
  }
  const guesses = meant.map((operation) => `${operation.method} ${operation.path}`).join(" or ");
  const advice = `${guesses ? `Did you mean ${guesses}? ` : ""}/llms.txt explains the routes, and /openapi.json lists them all.`;
  return new WorldgateError("not_found", `There is no route ${method} ${path.slice(0, 200)}. ${advice}`);
}

/** Answers under a request id, turning whatever is thrown into a problem. */
async function withRequestLog(
  { log }: Core,
  { incoming, outgoing }: HttpBindings,
  route: string | undefined,
  answer: (requestLog: RequestLog) => Promise<Response>,
): Promise<Response> {
  const requestLog = new RequestLog(log, incoming, route);
  outgoing.setHeader(REQUEST_ID_HEADER, requestLog.id);
  const response = await answer(requestLog).catch((error: unknown) => {
    const problem = problemFrom(error, requestLog);
    return deferEventSource(incoming, outgoing, problem) ? RESPONSE_ALREADY_SENT : problemResponse(problem);
  });
  requestLog.answered(response.status);
  return response;
}

/** Creates the HTTP routes: one for each operation, plus MCP, world callbacks and the dashboard. */
export function createApp(core: Core, operations: readonly Operation[], timing: StreamTiming): App {
  const app: App = new Hono({ strict: false });
  for (const operation of operations) {
    app.on(operation.method, operation.path.replace(/{(\w+)}/g, ":$1"), ({ env, req }) =>
      withRequestLog(core, env, operation.path, async (requestLog) => {
        const { incoming: request, outgoing: connection } = env;
        const arriving = toCall(core, operation, { request, params: req.param(), connection, requestLog });
        const presenter = presenterFor(operation, req.query("format"));
        if (presenter) {
          return arriving
            .then((call) => present(presenter, operation, call))
            .catch((error: unknown) => renderError(problemFrom(error, requestLog), "rest"))
            .then(textResponse);
        }
        const call = await arriving;
        if (operation.socket) {
          const detail = "This address takes a WebSocket. Without one, use /v1/events/stream or /v1/events.";
          throw new WorldgateError("invalid_request", detail);
        }
        const reply = await operation.run(call);
        if ("json" in reply && reply.status === 500)
          requestLog.error("an action failed unexpectedly", { action: (reply.json as Problem).action?.id });
        if (!("feed" in reply)) return toResponse(reply);
        if (request.method === "HEAD") return toResponse({ text: "", type: "text/event-stream" });
        serveEventStream(reply, connection, timing, call.signal()).catch((error: unknown) =>
          requestLog.warn("an event stream broke", { error }),
        );
        return RESPONSE_ALREADY_SENT;
      }),
    );
  }
  // Loaded on first use, since the MCP package is large and many gateways never need it.
  app.all("/mcp", ({ env }) =>
    withRequestLog(core, env, "/mcp", async (requestLog) =>
      (await import("../mcp/http.js")).answerMcp(core, env, requestLog),
    ),
  );
  app.all(`${CALLBACK_PATH}/*`, ({ env }) =>
    withRequestLog(core, env, CALLBACK_PATH, () => answerCallback(core, env.incoming)),
  );
  for (const [path, answer] of Object.entries(DASHBOARD_FILES))
    app.get(path, ({ env }) => withRequestLog(core, env, path, answer));
  app.notFound(({ env, req }) =>
    withRequestLog(core, env, undefined, () => Promise.reject(noSuchRoute(operations, req.method, req.path))),
  );
  return app;
}
