import { timingSafeEqual } from "node:crypto";
import type { Vault } from "../common/vault.js";
import { WorldgateError } from "../model/errors.js";

export const TICKET_SECONDS = 60;
/** How long after its last message an EventSource can still reconnect by itself. */
const RENEWAL_MS = 3_600_000;
/** How far the clocks of two nodes may differ. */
const SKEW_MS = 60_000;
const SEAL_OWNER = "ticket";
// Separates an event id from its ticket renewal. No event id contains this character.
const SEPARATOR = "~";

/** The key that a ticket stands for. It is looked up on each use, so revoking the key revokes the ticket. */
export interface TicketClaims {
  keyHash: string;
  /** The agent that the admin acts as. */
  agent?: string | undefined;
}

/** Uses the wall clock, the only one that nodes share. Setting it back expires a ticket rather than extending it. */
function isWithin(issuedAt: number, lifeMs: number): boolean {
  const age = Date.now() - issuedAt;
  return age >= -SKEW_MS && age <= lifeMs;
}

/** An id from a stream, without the renewal that may follow it. */
export const withoutRenewal = (id: string): string => id.replace(/~.*/s, "");

/**
 * What a browser's EventSource or WebSocket puts in its URL in place of a key. A ticket is sealed and not
 * stored, so every node takes it, also after a restart.
 */
export class Tickets {
  private readonly vault: Vault;

  constructor(vault: Vault) {
    this.vault = vault;
  }

  issue(claims: TicketClaims): string {
    return this.vault.seal(SEAL_OWNER, { ...claims, issuedAt: Date.now() });
  }

  /**
   * A signed suffix for a stream's event ids. An EventSource reconnects to the same URL long after its ticket has
   * expired, but sends its last id in a header. The suffix proves that it had the stream, and stays out of access
   * logs.
   */
  renewalOf(ticket: string): string {
    return this.sign(ticket, Date.now());
  }

  /** Throws `unauthorized` unless the ticket is fresh, or `lastEventId` has a fresh renewal of it. */
  redeem(ticket: string, lastEventId: string | undefined): TicketClaims {
    const opened = this.open(ticket);
    if (opened && (isWithin(opened.issuedAt, TICKET_SECONDS * 1000) || this.renews(ticket, lastEventId)))
      return opened;
    throw new WorldgateError(
      "unauthorized",
      "This ticket is unknown or has expired. Get a new one from POST /v1/tickets.",
    );
  }

  private open(ticket: string): (TicketClaims & { issuedAt: number }) | undefined {
    try {
      return this.vault.open(SEAL_OWNER, ticket) as TicketClaims & { issuedAt: number };
    } catch {
      return undefined;
    }
  }

  private sign(ticket: string, atMs: number): string {
    return ["", atMs.toString(36), this.vault.digest(`renewal/${atMs}/${ticket}`)].join(SEPARATOR);
  }

  private renews(ticket: string, lastEventId = ""): boolean {
    const atMs = Number.parseInt(lastEventId.split(SEPARATOR)[1] ?? "", 36);
    if (!isWithin(atMs, RENEWAL_MS)) return false;
    const given = Buffer.from(lastEventId.slice(lastEventId.indexOf(SEPARATOR)));
    const expected = Buffer.from(this.sign(ticket, atMs));
    return given.length === expected.length && timingSafeEqual(given, expected);
  }
}
