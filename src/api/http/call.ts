import type { EventEmitter } from "node:events";
import type { IncomingMessage } from "node:http";
import { childController } from "../../common/waiting.js";
import { parseInput } from "../../model/input.js";
import { authenticate } from "../caller.js";
import type { Core } from "../core.js";
import { type Call, NoFields, type Operation } from "../operation.js";
import { readJson } from "./body.js";

function queryOf({ url = "" }: IncomingMessage): Record<string, string> {
  const start = url.indexOf("?");
  if (start === -1) return {};
  const query = new URLSearchParams(url.slice(start));
  // A repeated parameter is another way to write a list.
  return Object.fromEntries([...query.keys()].map((name) => [name, query.getAll(name).join(",")]));
}

/** Authenticates and parses an HTTP request. `connection` is whatever closes when the caller has gone. */
export async function toCall(
  core: Core,
  operation: Operation,
  request: IncomingMessage,
  params: Record<string, string>,
  connection: EventEmitter & { destroyed: boolean },
): Promise<Call> {
  const header = (name: string): string | undefined => request.headers[name]?.toString();
  const { access } = operation;
  let agent = authenticate(core.agents, access, header);
  // Probes and caches add parameters of their own to public addresses.
  const ignoresQuery = access === "public" && !operation.query;
  const query = ignoresQuery
    ? {}
    : parseInput(operation.query ?? NoFields, queryOf(request), { source: "query" });
  let body: unknown;
  if (operation.body) {
    body = parseInput(operation.body, await readJson(request));
    // A body can take long to arrive, and the key may have been revoked meanwhile.
    agent = authenticate(core.agents, access, header);
  }

  const ends = agent ? [core.closing, core.agents.rightsOf(agent.id)] : [core.closing];
  let controller: AbortController | undefined;
  const signal = (): AbortSignal => {
    if (!controller) {
      controller = childController(...ends);
      const gone = (): void => controller?.abort("closed");
      if (connection.destroyed) gone();
      else connection.once("close", gone);
    }
    return controller.signal;
  };
  return { core, agent, params, query, body, header, signal };
}
