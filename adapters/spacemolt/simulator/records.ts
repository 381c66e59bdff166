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
  pending?: { command: string };
  transit?: { type: "travel" | "jump"; system: StarSystem; place: Place; arrivalTick: number };
  client?: Client;
  subscribed: boolean;
  meter: Meter;
}

export interface Message {
  sender: Player;
  system: StarSystem;
  place: Place;
  channel: string;
  content: string;
  audience: Player[];
  sentAt: string;
  /** Without its time, which a push and the history name differently. */
  wire: Fields;
}
