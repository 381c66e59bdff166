import type { EventEmitter } from "node:events";
import type { IncomingMessage } from "node:http";
import { takeTurn } from "../../common/scheduler.js";
import { childController } from "../../common/waiting.js";
import { parseInput } from "../../model/input.js";
import { agentFor, type HeaderReader, identify } from "../caller.js";
import type { Core } from "../core.js";
import { type Call, isStream, NoFields, type Operation, staysOpen } from "../operation.js";
import { requireKnownOrigin } from "../site.js";
import type { TicketHolder } from "../tickets.js";
import { MAX_BODY_BYTES, parseJsonBody, readBytes } from "./body.js";
import type { Trace } from "./trace.js";

interface Arrival {
  request: IncomingMessage;
  params: Record<string, string>;
  /** Whatever closes once the caller has its answer, or has gone. */
  connection: EventEmitter & { destroyed: boolean };
  trace: Trace;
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

/** Watches the socket too: a response that is pipelined behind another never closes by itself. */
function whenOver({ request: { socket }, connection }: Arrival, callback: () => void): void {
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

/** Only a stream takes a ticket. It wins over the header, in which a browser may send a proxy's own login. */
function ticketOf(core: Core, operation: Operation, request: IncomingMessage): TicketHolder | undefined {
  const ticket = isStream(operation) ? queryOf(request).ticket : undefined;
  if (!ticket) return undefined;
  const header = headersOf(request);
  // Browsers leave it to the server to keep other origins off a WebSocket.
  requireKnownOrigin(core.site(), header);
  return core.tickets.redeem(ticket, header("last-event-id"));
}

/** Authenticates an HTTP request, counts it against its key's limits, and parses it. */
export async function toCall(core: Core, operation: Operation, arrival: Arrival): Promise<Call> {
  const { request, params, trace } = arrival;
  const ticket = ticketOf(core, operation, request);
  const sent = headersOf(request);
  // A ticket that the admin made for an agent must not be turned to another.
  const header: HeaderReader = (name) => (ticket && name === "worldgate-agent" ? ticket.agent : sent(name));
  const { access } = operation;
  const caller = access === "public" ? undefined : identify(core.agents, header, ticket);
  trace.caller = caller?.holder;
  if (caller) core.allowances.spend(caller.holder);
  let agent = caller && agentFor(core.agents, caller, access, header);
  const bytes = operation.body && (await readBytes(request, MAX_BODY_BYTES));
  if (caller) {
    await takeTurn(caller.holder);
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
  if (caller && staysOpen(operation, query, body)) whenOver(arrival, core.allowances.hold(caller.holder));

  const ends = agent ? [core.closing, core.agents.rightsOf(agent.id)] : [core.closing];
  let controller: AbortController | undefined;
  const signal = (): AbortSignal => {
    if (!controller) {
      controller = childController(...ends);
      whenOver(arrival, () => controller?.abort("closed"));
    }
    return controller.signal;
  };
  return { core, agent, params, query, body, header, signal };
}
