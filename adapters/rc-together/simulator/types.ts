import type { SimulationServer } from "../../simulation/server.js";
import type { CableMode } from "./cable.js";
import type { Person } from "./people.js";
import type { NewEntity, WireEntity } from "./wire.js";
import type { Speech } from "./world.js";

export interface RcSimulatorOptions {
  /** A free one by default. */
  port?: number;
  /** 40 by default. */
  cols?: number;
  /** 25 by default. */
  rows?: number;
  /** Adds rooms and scripted residents. The world is empty by default. */
  furnished?: boolean;
  appId?: string;
  appSecret?: string;
  /** 3000 by default, as in Rails. */
  pingIntervalMs?: number;
  /** Sends the snapshot ahead of the subscription's confirmation, as Rails may. */
  worldBeforeConfirm?: boolean;
  /** Lets the app change only blocks that it created. On by default. */
  safeMode?: boolean;
}

/** A running simulator. Its methods stand in for everyone but the app, and bypass the REST rules. */
export interface RcSimulator {
  /** The origin. */
  url: string;
  appId: string;
  appSecret: string;
  /** The request record and the transport faults. */
  server: SimulationServer;
  /** The newest messages posted through REST, oldest first. */
  messages: readonly Speech[];
  entities(): WireEntity[];
  /** This app's bots. */
  bots(): WireEntity[];
  addPerson(person: Person): number;
  /** Adds an entity of any type, known or not. */
  add(entity: NewEntity): number;
  /** A field set to undefined is removed. */
  update(id: number, patch: Partial<NewEntity>): void;
  move(id: number, x: number, y: number): void;
  /** A `sentAt` string is sent as it is; a Date is cut to whole seconds. */
  say(id: number, text: string, options?: { sentAt?: string | Date }): void;
  remove(id: number): void;
  /** Names the avatar that the app's bots may claim desks for. */
  setAppOwner(id: number): void;
  /** Sends an entity frame and changes no state, as a stale or reordered update does. */
  broadcast(payload: unknown): void;
  /** Confirmed subscriptions, over all sockets. */
  subscribers(): number;
  dropSockets(): void;
  setCable(mode: CableMode): void;
  /** Sends every client a disconnect frame, then closes its socket. */
  disconnect(reason: string, reconnect: boolean): void;
  close(): Promise<void>;
}
