import type { AgentRecord, Agents } from "../agents/agents.js";
import { ADMIN } from "../common/scheduler.js";
import { WorldgateError } from "../model/errors.js";
import type { TicketHolder } from "./tickets.js";

/** `key` takes any valid key. `agent` takes an agent's, or the admin's with `Worldgate-Agent`. */
export type Access = "public" | "key" | "agent" | "admin";

export type HeaderReader = (name: string) => string | undefined;

interface Caller {
  identity: AgentRecord | "admin";
  /** Whose key it is, for limits and logs. The admin's name is one that no agent can have. */
  holder: string;
}

export function keyOf(header: HeaderReader): string {
  const key = /^Bearer\s+(\S+)\s*$/i.exec(header("authorization") ?? "")?.[1];
  if (key) return key;
  throw new WorldgateError("unauthorized", 'Send your key in the header "Authorization: Bearer <key>".');
}

/** Whose key a request carries, in its header or by way of a ticket. */
export function identify(agents: Agents, header: HeaderReader, ticket?: TicketHolder): Caller {
  const identity = ticket ? agents.identifyHash(ticket.keyHash) : agents.identify(keyOf(header));
  if (!identity) {
    throw new WorldgateError(
      "unauthorized",
      "This key is unknown or has been revoked. Ask the admin for a new one.",
    );
  }
  return { identity, holder: identity === "admin" ? ADMIN : identity.id };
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
