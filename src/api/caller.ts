import type { AgentRecord, Agents } from "../agents/agents.js";
import { ADMIN } from "../common/scheduler.js";
import { WorldgateError } from "../model/errors.js";
import type { TicketClaims } from "./tickets.js";

/** Who may call: `key` means any valid key, and `agent` an agent's key or the admin's with `Worldgate-Agent`. */
export type Access = "public" | "key" | "agent" | "admin";

export type HeaderReader = (name: string) => string | undefined;

interface Caller {
  identity: AgentRecord | "admin";
  /** Names the caller in rate limits and logs: the agent's id, or for the admin a name that no agent can have. */
  id: string;
}

export function keyOf(header: HeaderReader): string {
  const key = /^Bearer\s+(\S+)\s*$/i.exec(header("authorization") ?? "")?.[1];
  if (key) return key;
  throw new WorldgateError("unauthorized", 'Send your key in the header "Authorization: Bearer <key>".');
}

/** Whose key a request carries, in its header or by way of a ticket. */
export function identify(agents: Agents, header: HeaderReader, ticket?: TicketClaims): Caller {
  const identity = ticket ? agents.identifyHash(ticket.keyHash) : agents.identify(keyOf(header));
  if (!identity) {
    throw new WorldgateError(
      "unauthorized",
      "This key is unknown or has been revoked. Ask the admin for a new one.",
    );
  }
  return { identity, id: identity === "admin" ? ADMIN : identity.id };
}

/** Enforces `access`, and gives the agent on whose behalf a request runs; undefined for the admin as itself. */
export function agentFor(
  agents: Agents,
  { identity }: Caller,
  access: Access,
  header: HeaderReader,
): AgentRecord | undefined {
  const actingAs = header("worldgate-agent") || undefined;
  if (identity !== "admin") {
    if (access === "admin") throw new WorldgateError("forbidden", "Only the admin key may do this.");
    if (actingAs !== undefined && actingAs !== identity.id) {
      throw new WorldgateError(
        "forbidden",
        "Only the admin key may act as another agent. Drop Worldgate-Agent.",
      );
    }
    return identity;
  }
  if (access === "admin") return undefined;
  if (actingAs !== undefined) return agents.get(actingAs);
  if (access !== "agent") return undefined;
  const detail = 'The admin has no body. Use an agent\'s key, or add the header "Worldgate-Agent: <id>".';
  throw new WorldgateError("invalid_request", detail, { field: "Worldgate-Agent" });
}
