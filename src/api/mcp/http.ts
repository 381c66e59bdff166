import type { HttpBindings } from "@hono/node-server";
import { type CallToolResult, createMcpHandler } from "@modelcontextprotocol/server";
import { z } from "zod";
import { childController } from "../../common/waiting.js";
import type { Core } from "../core.js";
import { headersOf, toCall } from "../http/call.js";
import type { Trace } from "../http/trace.js";
import type { Call, Operation } from "../operation.js";
import { problemFrom } from "../problem.js";
import { requireKnownOrigin } from "../site.js";
import { showRefusal } from "../text/shown.js";
import { asJson, BOTH_TYPES, readsStreams } from "./accept.js";
import { Results, toolResult } from "./result.js";
import { createToolServer, type ToolCall } from "./server.js";
import { prepareCall } from "./tools.js";

const Query = z.strictObject({ results: Results.default("structured") });

/** Admits a request under the rules of every other route. */
const DOOR: Operation = {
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

async function answerTool(call: Call, trace: Trace, holder: string, tool: ToolCall): Promise<CallToolResult> {
  const { core, agent, header } = call;
  const { results } = Query.parse(call.query);
  const controller = childController(call.signal(), tool.signal);
  const end = (): void => controller.abort("closed");
  const stopListening = core.cancellations.onCancel(agent?.id, tool.id, end);
  let release: (() => void) | undefined;
  try {
    const { waits, run } = prepareCall(tool.name, tool.given);
    if (waits) release = core.allowances.hold(holder);
    const caller = { core, agent, header, signal: () => controller.signal, report: tool.report };
    return toolResult(await run({ ...caller, face: "mcp", textOnly: results === "text" }), results);
  } catch (error) {
    return toolResult(showRefusal(problemFrom(error, trace), "mcp"), results);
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
  trace: Trace,
): Promise<Response> {
  requireKnownOrigin(core.site(), headersOf(incoming));
  const call = await toCall(core, DOOR, { request: incoming, params: {}, connection: outgoing, trace });
  const holder = String(trace.caller);
  const messages = [call.body].flat();
  // Each message of a batch counts as a request.
  for (let extra = 1; extra < messages.length; extra++) core.allowances.spend(holder);
  const cancelled = messages.flatMap(
    (message) => Cancellation.safeParse(message).data?.params.requestId ?? [],
  );
  await core.cancellations.cancel(call.agent?.id, cancelled);
  const handler = createMcpHandler(() => createToolServer((tool) => answerTool(call, trace, holder, tool)), {
    // The tools never change, so there is nothing to hold a stream open for.
    maxSubscriptions: 0,
    // Its messages may quote the request, which may hold a password.
    onerror: ({ name }) => trace.debug("an MCP request was refused", { name }),
  });
  const headers = Object.entries(incoming.headers).map(([name, value]): [string, string] => [
    name,
    String(value),
  ]);
  const request = new Request(`http://worldgate${DOOR.path}`, { method: incoming.method ?? "GET", headers });
  request.headers.set("accept", BOTH_TYPES);
  const response = await handler.fetch(request, { parsedBody: call.body });
  return readsStreams(incoming.headers.accept) ? response : asJson(response, Array.isArray(call.body));
}
