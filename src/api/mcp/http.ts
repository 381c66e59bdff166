import type { HttpBindings } from "@hono/node-server";
import { type CallToolResult, createMcpHandler } from "@modelcontextprotocol/server";
import { z } from "zod";
import { childController } from "../../common/waiting.js";
import type { Core } from "../core.js";
import { headersOf, toCall } from "../http/call.js";
import type { RequestLog } from "../http/request-log.js";
import type { Call, Operation } from "../operation.js";
import { requireKnownOrigin } from "../origins.js";
import { problemFrom } from "../problem.js";
import { renderError } from "../text/result.js";
import { asJson, BOTH_TYPES, readsStreams } from "./accept.js";
import { Results, toolResult } from "./result.js";
import { createToolServer, type ToolCall } from "./server.js";
import { prepareCall } from "./tools.js";

const Query = z.strictObject({ results: Results.default("structured") });

/** Lets `toCall` authenticate, rate-limit and parse an MCP request like any other. Its `run` is never called. */
const MCP_OPERATION: Operation = {
  name: "mcp",
  method: "POST",
  path: "/mcp",
  summary: "The Model Context Protocol",
  access: "agent",
  query: Query,
  body: z.unknown(),
  replies: {},
  run: () => ({ status: 204 }),
};

const Cancellation = z.object({
  method: z.literal("notifications/cancelled"),
  params: z.object({ requestId: z.union([z.string(), z.number()]) }),
});

async function answerTool(
  call: Call,
  requestLog: RequestLog,
  callerId: string,
  tool: ToolCall,
): Promise<CallToolResult> {
  const { core, agent, header } = call;
  const { results } = Query.parse(call.query);
  const controller = childController(call.signal(), tool.signal);
  const end = (): void => controller.abort("closed");
  const stopListening = core.cancellations.onCancel(agent?.id, tool.id, end);
  let release: (() => void) | undefined;
  try {
    const { waits, run } = prepareCall(tool.name, tool.given);
    if (waits) release = core.rateLimiter.acquireSlot(callerId);
    const caller = { core, agent, header, signal: () => controller.signal, report: tool.report };
    return toolResult(await run({ ...caller, transport: "mcp", textOnly: results === "text" }), results);
  } catch (error) {
    return toolResult(renderError(problemFrom(error, requestLog), "mcp"), results);
  } finally {
    release?.();
    stopListening();
    end();
  }
}

/** Answers one request of Streamable HTTP. Nothing is kept between requests. */
export async function answerMcp(
  core: Core,
  { incoming, outgoing }: HttpBindings,
  requestLog: RequestLog,
): Promise<Response> {
  requireKnownOrigin(core.originConfig(), headersOf(incoming));
  const call = await toCall(core, MCP_OPERATION, {
    request: incoming,
    params: {},
    connection: outgoing,
    requestLog,
  });
  const callerId = String(requestLog.caller);
  const messages = [call.body].flat();
  // Each message of a batch counts as a request.
  for (let extra = 1; extra < messages.length; extra++) core.rateLimiter.countRequest(callerId);
  const cancelled = messages.flatMap(
    (message) => Cancellation.safeParse(message).data?.params.requestId ?? [],
  );
  await core.cancellations.cancel(call.agent?.id, cancelled);
  const handler = createMcpHandler(
    () => createToolServer((tool) => answerTool(call, requestLog, callerId, tool)),
    {
      // The tools never change, so there is nothing to hold a stream open for.
      maxSubscriptions: 0,
      // Log only the error's name: its message may quote the request, which may hold a password.
      onerror: ({ name }) => requestLog.debug("an MCP request was refused", { name }),
    },
  );
  const headers = Object.entries(incoming.headers).map(([name, value]): [string, string] => [
    name,
    String(value),
  ]);
  const request = new Request(`http://worldgate${MCP_OPERATION.path}`, {
    method: incoming.method ?? "GET",
    headers,
  });
  request.headers.set("accept", BOTH_TYPES);
  const response = await handler.fetch(request, { parsedBody: call.body });
  return readsStreams(incoming.headers.accept) ? response : asJson(response, Array.isArray(call.body));
}
