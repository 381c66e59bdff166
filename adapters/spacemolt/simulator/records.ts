import type { Place, StarSystem } from "./galaxy.js";
import type { Fields, Meter } from "./rules.js";

export interface Client {
  send(type: string, payload: Fields, requestId?: string): void;
  close(code: number, reason: string): void;
}

export interface Player {
  id: string;
  username: string;
  password: string;
  empire: string;
  faction?: string;
  credits: number;
  fuel: number;
  hull: number;
  speed: number;
  ore: number;
  system: StarSystem;
  place: Place;
  docked: boolean;
  /** Shown as online without a socket. */
  scripted?: boolean;
  /** The one queued mutation. */
  pending?: { command: string; interrupt(): void };
  transit?: { type: "travel" | "jump"; system: StarSystem; place: Place; arrivalTick: number };
  client?: Client;
  subscribed: boolean;
  /** Whether its subscription is an active scan. */
  scanning?: boolean;
  cloaked?: boolean;
  fight?: Fight;
  stance?: string;
  /** The whispers that came while it had no socket. */
  unread: number;
  meter: Meter;
}

export interface Fight {
  id: string;
  system: StarSystem;
  fighters: Player[];
  since: number;
}

export interface Trade {
  id: string;
  from: Player;
  to: Player;
  credits: number;
  ore: number;
  /** The offer in the form in which a login lists it. */
  wire: Fields;
}

export interface Message {
  sender: Player;
  system: StarSystem;
  place: Place;
  channel: string;
  content: string;
  recipients: Player[];
  sentAt: string;
  /**
   * The wire form of the message, without its time, whose field name differs between a push and the history.
   */
  wire: Fields;
}
