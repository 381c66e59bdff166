import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { type CallToolResult, isCallToolResult } from "@modelcontextprotocol/server";
import { serveStdio } from "@modelcontextprotocol/server/stdio";
import { request } from "undici";
import { z } from "zod";
import { type Results, toolResult } from "../api/mcp/result.js";
import { createToolServer, type ToolCall } from "../api/mcp/server.js";
import { renderError } from "../api/text/result.js";
import { SetupError } from "../common/setup-error.js";
import { sleep } from "../common/waiting.js";
import { ErrorInfo, messageOf } from "../model/errors.js";

/** Long enough for a gateway to restart, and short enough that the longest call fits a client's 60-second timeout. */
const RETRY_FOR_MS = 5000;
const RETRY_MS = 200;

const Message = z.object({
  result: z.unknown().optional(),
  error: z.object({ message: z.string() }).optional(),
  params: z.object({ message: z.string() }).optional(),
});

export interface McpFlags {
  url: string;
  key?: string;
  results: Results;
}

interface Gateway {
  endpoint: string;
  key: string;
  results: Results;
}

const warn = (text: string): void => void process.stderr.write(`${text}\n`);

function failure(results: Results, code: string, detail: string): CallToolResult {
  warn(detail);
  return {
    ...toolResult({ lines: [`${code}: ${detail}`], fields: { error: { code, detail } } }, results),
    isError: true,
  };
}

/** One try. Throws when the gateway is not there, or goes away before it answers. */
async function send(
  { endpoint, key, results }: Gateway,
  call: ToolCall,
  idempotencyKey: string,
): Promise<CallToolResult> {
  const params = { name: call.name, arguments: call.given, _meta: call.report && { progressToken: 1 } };
  const { statusCode, headers, body } = await request(
    results === "text" ? `${endpoint}?results=text` : endpoint,
    {
      method: "POST",
      signal: call.signal,
      headers: {
        authorization: `Bearer ${key}`,
        accept: "application/json, text/event-stream",
        "content-type": "application/json",
        "idempotency-key": idempotencyKey,
      },
      body: JSON.stringify({ jsonrpc: "2.0", id: idempotencyKey, method: "tools/call", params }),
    },
  );
  if (!headers["content-type"]?.includes("text/event-stream")) {
    const problem = ErrorInfo.safeParse(await body.json().catch(() => undefined)).data;
    if (problem) return toolResult(renderError(problem, "mcp"), results);
    if (statusCode >= 500) throw new Error(`HTTP ${statusCode}`);
    return failure(
      results,
      "not_found",
      `${endpoint} answered HTTP ${statusCode}, and not as Worldgate. Check --url.`,
    );
  }
  // The loop stops reading at the answer, so errors on the body after that are ignored.
  for await (const line of createInterface({ input: body.on("error", () => {}) })) {
    if (!line.startsWith("data: {")) continue;
    const { result, error, params: progress } = Message.parse(JSON.parse(line.slice("data: ".length)));
    if (isCallToolResult(result)) return result;
    if (error) return failure(results, "invalid_request", error.message);
    if (progress) call.report?.(progress.message);
  }
  throw new Error("the answer was cut short");
}

async function forward(gateway: Gateway, call: ToolCall): Promise<CallToolResult> {
  // The same on every try, so that an action whose answer was lost is not done twice.
  const idempotencyKey = randomUUID();
  const deadline = performance.now() + RETRY_FOR_MS;
  let mayHaveArrived = false;
  for (;;) {
    try {
      return await send(gateway, call, idempotencyKey);
    } catch (error) {
      call.signal.throwIfAborted();
      mayHaveArrived ||= !/ECONNREFUSED|ENOTFOUND/.test(messageOf(error));
      if (performance.now() >= deadline) {
        const doubt = mayHaveArrived
          ? " This call may have been carried out: look before you repeat it."
          : "";
        const detail = `The gateway at ${gateway.endpoint} is not answering (${messageOf(error)}). Have it started with "worldgate", then call again.${doubt}`;
        return failure(gateway.results, "gateway_down", detail);
      }
    }
    await sleep(RETRY_MS, call.signal);
  }
}

/** Serves MCP on stdin and stdout until stdin ends. The tools are listed even while the gateway is down. */
export async function serveMcp({ url, key, results }: McpFlags): Promise<void> {
  if (!key?.trim()) throw new SetupError("Give an agent's key with --key or WORLDGATE_KEY.");
  if (!/^https?:\/\//.test(url) || !URL.canParse(url))
    throw new SetupError("--url must be the gateway's address, such as http://127.0.0.1:8787.");
  const { origin, pathname } = new URL(url);
  const gateway = {
    endpoint: `${origin}${pathname.replace(/(\/mcp)?\/*$/, "")}/mcp`,
    key: key.trim(),
    results,
  };
  const server = serveStdio(() => createToolServer((call) => forward(gateway, call)), {
    onerror: (error) => warn(`A message could not be handled (${error.name}).`),
  });
  await once(process.stdin, "end");
  await server.close();
}
