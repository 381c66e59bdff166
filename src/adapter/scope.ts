import type { z } from "zod";
import type { Log } from "../common/log.js";
import type { ProxySettings } from "../common/proxy.js";
import type { Area, Entity, EntityKind, Exit, Position } from "../model/entity.js";
import type { Status } from "../model/world.js";

/** An entity as an adapter reports it. Hand over fresh `props`: nested values are kept, not copied. */
export interface EntityInput {
  id: string;
  kind: EntityKind;
  type: string;
  name?: string | undefined;
  position?: Position | undefined;
  areas?: string[] | undefined;
  /** Leave out what changes without meaning, such as presence timestamps. */
  props?: Record<string, unknown> | undefined;
}

export interface SpeechInput {
  /** Unique within the view. Speech with an id already heard is dropped. */
  id: string;
  speaker: { id: string; name: string; kind: EntityKind };
  text: string;
  /** The text without the world's markup. By default, without colour and style codes. */
  plain?: string | undefined;
  area?: string | undefined;
  channel?: string | undefined;
  /** A whisper. Only an avatar's view takes one. */
  direct?: boolean | undefined;
  /** Entity ids. */
  mentions?: string[] | undefined;
  replyTo?: string | undefined;
  /** Where `replyTo` names the first message of a flat thread: the message just before this one. */
  follows?: string | undefined;
  /** When it was said, in milliseconds since 1970 by our clock. Give it for speech that is caught up late. */
  saidAt?: number | undefined;
}

/**
 * The gateway's copy of a world's state. Report the current state, and the view works out what changed and emits
 * the events. Entity changes emit none until the world is first online, or, in an avatar's view, until the avatar has
 * joined.
 */
export interface View {
  /** Replaces every entity, or only those for which `replaces` holds. */
  snapshot(entities: Iterable<EntityInput>, replaces?: (held: Entity) => boolean): void;
  put(entity: EntityInput): void;
  /** Does nothing for an id that is not held. */
  remove(id: string): void;
  get(id: string): Entity | undefined;
  all(): Iterable<Entity>;
  /** The entities on exactly these coordinates. */
  at(area: string, x: number, y: number): Entity[];
  setAreas(areas: Area[]): void;
  /** The ways out of the avatar's current area. */
  setExits(exits: Exit[]): void;
  /** Emits `speech.heard`, unless the id is known. Returns whether it was new. */
  hear(speech: SpeechInput): boolean;
  /** Marks a speech id as known, so that `hear` drops it. */
  markHeard(id: string): void;
  /**
   * Like `markHeard`, but `look` shows the speech and it can be answered. Give what was said before the avatar
   * came, oldest first.
   */
  addHistory(speech: SpeechInput): void;
  editSpeech(id: string, text: string, plain?: string): void;
  deleteSpeech(id: string): void;
  /** Tells an agent of something that it should act on, such as harm or an offer. Only an avatar's view takes one. */
  notice(name: string, text: string, payload?: unknown): void;
  /** Passes on what the common model lacks. Secrets are removed from the payload. */
  native(name: string, payload: unknown): void;
}

/** Small JSON values, sealed at rest. They outlive restarts and `leave`. */
export interface Storage {
  /** Undefined when the key is unset or its value no longer fits the schema. */
  get<T>(key: string, schema: z.ZodType<T>): Promise<T | undefined>;
  /** Resolves once the value is durable. */
  set(key: string, value: unknown): Promise<void>;
  delete(key: string): Promise<void>;
}

/**
 * Deadlines and delays, in milliseconds. An adapter may override the defaults, and the host may override the
 * adapter.
 */
export interface Timing {
  /** To open a connection. */
  handshakeMs: number;
  /** From open to ready: login, subscription, first snapshot. */
  readyMs: number;
  /** How long a connection may receive nothing before it counts as dead. */
  silenceMs: number;
  /** For one request and its reply. */
  requestMs: number;
  /** For an action that reports no progress. */
  actionMs: number;
  backoffMinMs: number;
  backoffMaxMs: number;
}

export const DEFAULT_TIMING: Timing = {
  handshakeMs: 10_000,
  readyMs: 30_000,
  silenceMs: 45_000,
  requestMs: 15_000,
  actionMs: 60_000,
  backoffMinMs: 500,
  backoffMaxMs: 30_000,
};

export interface CallbackRequest {
  method: string;
  /** What follows the callback's own URL; at least "/". */
  path: string;
  query: Record<string, string>;
  /** By lower-case name. */
  headers: Record<string, string>;
  /** The bytes as they came, so that a signature can be checked. */
  body: Buffer;
}

export interface CallbackReply {
  /** 200 by default. */
  status?: number | undefined;
  /** The content type; JSON by default. */
  type?: string | undefined;
  body?: string | undefined;
}

export type CallbackHandler = (request: CallbackRequest) => CallbackReply | Promise<CallbackReply>;

/** What a world and an avatar have in common. Whatever the kit starts in a scope ends with it. */
export interface Scope {
  readonly signal: AbortSignal;
  readonly log: Log;
  readonly timing: Timing;
  /** The host's outbound proxy, which `createHttp` and `superviseSocket` use. Its URLs may hold a password. */
  readonly proxy?: ProxySettings | undefined;
  /** In a world's scope, the view that all agents share. In an avatar's scope, that avatar's private view. */
  readonly view: View;
  readonly storage: Storage;
  /** Supervised connections call this for you. `failed` means that retrying cannot help. */
  setStatus(status: Status, reason?: string): void;
  /** Keeps a value learnt at run time, such as a token, out of logs, errors and native events. */
  addSecret(value: string): void;
  /** Counts a frame that could not be read. Say why, without quoting it. */
  skipFrame(why: string): void;
  /**
   * Takes the HTTP requests that the world sends to the returned URL or below it. The URL holds a
   * secret and survives restarts. Returns undefined where the host set no `publicUrl`: poll instead.
   * A handler that throws is counted as a skipped frame and answers 400.
   */
  onCallback(handler: CallbackHandler): string | undefined;
}
