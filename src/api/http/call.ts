import type { EventEmitter } from "node:events";
import type { IncomingMessage } from "node:http";
import { takeTurn } from "../../common/scheduler.js";
import { childController } from "../../common/waiting.js";
import { parseInput } from "../../model/input.js";
import { agentFor, type HeaderReader, identify } from "../caller.js";
import type { Core } from "../core.js";
import { type Call, isStream, NoFields, type Operation, staysOpen } from "../operation.js";
import { requireKnownOrigin } from "../origins.js";
import type { TicketClaims } from "../tickets.js";
import { MAX_BODY_BYTES, parseJsonBody, readBytes } from "./body.js";
import type { RequestLog } from "./request-log.js";

interface IncomingRequest {
  request: IncomingMessage;
  params: Record<string, string>;
  /** The response or the upgraded socket. It closes once the caller has its answer, or has disconnected. */
  connection: EventEmitter & { destroyed: boolean };
  requestLog: RequestLog;
}

export const headersOf =
  ({ headers }: IncomingMessage): HeaderReader =>
  (name) =>
    headers[name]?.toString();

export function queryOf({ url = "" }: IncomingMessage): Record<string, string> {
  const start = url.indexOf("?");
  if (start === -1) return {};
  const query = new URLSearchParams(url.slice(start));
  // A repeated parameter is another way to write a list.
  return Object.fromEntries([...query.keys()].map((name) => [name, query.getAll(name).join(",")]));
}

/**
 * Calls back once, when the response or its socket closes. A response queued behind a pipelined one never closes
 * by itself.
 */
function onRequestEnd({ request: { socket }, connection }: IncomingRequest, callback: () => void): void {
  if (connection.destroyed || socket.destroyed) {
    callback();
    return;
  }
  let called = false;
  const over = (): void => {
    socket.off("close", over);
    if (!called) callback();
    called = true;
  };
  connection.once("close", over);
  socket.setMaxListeners(0).once("close", over);
}

/** Only streams accept a ticket. It overrides `Authorization`, in which a browser may send a proxy's login. */
function ticketOf(core: Core, operation: Operation, request: IncomingMessage): TicketClaims | undefined {
  const ticket = isStream(operation) ? queryOf(request).ticket : undefined;
  if (!ticket) return undefined;
  const header = headersOf(request);
  // Browsers do not apply CORS to WebSockets, so the server must check the origin.
  requireKnownOrigin(core.originConfig(), header);
  return core.tickets.redeem(ticket, header("last-event-id"));
}

/** Authenticates an HTTP request, counts it against its key's limits, and parses it. */
export async function toCall(core: Core, operation: Operation, incoming: IncomingRequest): Promise<Call> {
  const { request, params, requestLog } = incoming;
  const ticket = ticketOf(core, operation, request);
  const sent = headersOf(request);
  // A ticket fixes which agent the admin acts as, so the request's own `Worldgate-Agent` header is ignored.
  const header: HeaderReader = (name) => (ticket && name === "worldgate-agent" ? ticket.agent : sent(name));
  const { access } = operation;
  const caller = access === "public" ? undefined : identify(core.agents, header, ticket);
  requestLog.caller = caller?.id;
  if (caller) core.rateLimiter.countRequest(caller.id);
  let agent = caller && agentFor(core.agents, caller, access, header);
  const bytes = operation.body && (await readBytes(request, MAX_BODY_BYTES));
  if (caller) {
    await takeTurn(caller.id);
    // The key may have been revoked while the body arrived or the request waited.
    agent = agentFor(core.agents, identify(core.agents, header, ticket), access, header);
  }
  // Probes and caches add parameters of their own to public addresses.
  const ignoresQuery = access === "public" && !operation.query;
  const query = ignoresQuery
    ? {}
    : parseInput(operation.query ?? NoFields, queryOf(request), { source: "query" });
  const body =
    operation.body &&
    bytes &&
    parseInput(operation.body, parseJsonBody(bytes), { literal: operation.grants });
  if (caller && staysOpen(operation, query, body))
    onRequestEnd(incoming, core.rateLimiter.acquireSlot(caller.id));

  const endSignals = agent ? [core.closing, core.agents.revocationSignal(agent.id)] : [core.closing];
  let controller: AbortController | undefined;
  const signal = (): AbortSignal => {
    if (!controller) {
      controller = childController(...endSignals);
      onRequestEnd(incoming, () => controller?.abort("closed"));
    }
    return controller.signal;
  };
  return { core, agent, params, query, body, header, signal };
}
