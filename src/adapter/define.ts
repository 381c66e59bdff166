import type { z } from "zod";
import type { Body } from "../model/body.js";
import type { Entity, Position } from "../model/entity.js";
import type { Ground } from "../model/terrain.js";
import type { Route } from "../model/verbs.js";
import type { TextLimit } from "../model/world.js";
import type { EntityInput, Scope, Timing } from "./scope.js";

type Awaitable<T> = T | Promise<T>;

export interface WorldContext<Settings> extends Scope {
  readonly id: string;
  readonly settings: Settings;
  /** The agent whose avatar this entity is, if it is one of ours. */
  agentOf(entityId: string): string | undefined;
  /** Gives up on this run. The world goes offline, is created anew after a backoff, and its avatars come back. */
  crash(error: unknown): void;
}

/** Exactly one of `{x, y, area?}`, `{area}` and `{entity}`, with the entity already looked up. */
export interface Destination {
  x?: number | undefined;
  y?: number | undefined;
  /** Only in an area with `up`. The caller may leave out the height, so where that is y, `y` may be absent. */
  z?: number | undefined;
  area?: string | undefined;
  entity?: EntityInput | undefined;
}

export interface AvatarContext<Account = unknown, Options = unknown> extends Scope {
  readonly agent: string;
  readonly name: string;
  readonly account: Account;
  readonly options: Options;
  /** Where to start a new body: what `join` asked for, or after a restart where it last stood. */
  readonly at: Destination | undefined;
  /** True when the gateway brings back an avatar that had already joined. */
  readonly resumed: boolean;
  /** Says which entity is this avatar. `join` must call it, ideally before it puts that entity in a view. */
  claim(entityId: string): void;
}

/** What `probe` found, in a sentence. With `untried`, the sentence says why no account was tried. */
export type ProbeResult = string | { untried: string };

/** What `probe` is given. Its `storage` holds what this agent's avatar stored, and forgets any change. */
export interface ProbeContext<Account = unknown> extends Scope {
  readonly agent: string;
  /** Undefined where the host configured none. */
  readonly account: Account | undefined;
}

export interface ActionContext {
  /**
   * Aborts when the action is cancelled. Check it between steps with `throwIfAborted()`, and let a
   * request that is already on its way finish, so that its outcome is known.
   */
  readonly signal: AbortSignal;
  /**
   * Shows progress to the caller and renews the deadline, extended by `expectMs` for a long step. Once an action
   * has reported progress, a failure no longer frees its idempotency key, unless the latest report has `accepted:
   * false`.
   */
  progress(progress: Record<string, unknown>, expectMs?: number): void;
}

export interface MoveRequest {
  to: Destination;
  /** Whether tolls may be paid. */
  spend: boolean;
}

export interface Arrival {
  position: Position;
  /** Whether the world reported this position, rather than merely taking the request. */
  confirmed: boolean;
}

export interface Utterance {
  text: string;
  area?: string | undefined;
  channel?: string | undefined;
  mentions: EntityInput[];
  replyTo?: string | undefined;
}

export interface ComposeContext<Session> {
  session: Session;
  /** A bridge is repeating someone else's words, so nobody can reword them after a refusal. */
  relayed: boolean;
}

export interface Spoken {
  /** The id that the speech will have when it is heard, if the world gives one. */
  id?: string | undefined;
}

export interface Command<Session, Input = unknown> {
  description: string;
  /** An object schema. Use `z.strictObject`, so that a mistyped field is refused. */
  input: z.ZodType<Input>;
  /** It changes nothing, so it need not wait behind a journey. */
  readOnly?: boolean | undefined;
  /** It takes the avatar somewhere, so a new move cancels it. */
  journey?: boolean | undefined;
  /** The world takes it at any time, as with an order to flee, so it does not wait behind a journey or a plan. */
  immediate?: boolean | undefined;
  run(session: Session, input: Input, action: ActionContext): Promise<unknown>;
  /** Shortens the result for a step of a plan. Leave out the avatar's body, which the plan's result already has. */
  summarize?(result: Record<string, unknown>): Record<string, unknown>;
}

export type Commands<Session> = Record<string, Command<Session>>;

/**
 * What an adapter can do in a running world. Only `join` is required; the world's capabilities
 * follow from the rest. `Session` is whatever `join` returns. Throw `WorldgateError` to fail.
 */
export interface Driver<Session, Account = unknown, Options = unknown> {
  /** Creates the body, or adopts the one left from before. */
  join(avatar: AvatarContext<Account, Options>): Promise<Session>;
  /**
   * For `worldgate doctor`: tries an account without joining, and says in a sentence what it found. It must
   * change nothing in the world, and must not end a session that the account has elsewhere.
   */
  probe?(context: ProbeContext<Account>): Promise<ProbeResult>;
  /** Removes or releases the body. Not called when the gateway stops; the avatar's scope just ends. */
  leave?(session: Session, action: ActionContext): Promise<void>;
  /** Runs the whole journey. */
  move?(session: Session, request: MoveRequest, action: ActionContext): Promise<Arrival>;
  /** Plans the journey without moving. */
  route?(session: Session, request: MoveRequest): Awaitable<Route>;
  /** Says one piece of text that fits `textLimit`. */
  speak?(session: Session, utterance: Utterance, action: ActionContext): Promise<Spoken>;
  whisper?(session: Session, to: EntityInput, utterance: Utterance, action: ActionContext): Promise<Spoken>;
  edit?(session: Session, id: string, utterance: Utterance, action: ActionContext): Promise<void>;
  /** Removes the avatar's own speech, as a bridge does when the original is deleted. */
  delete?(session: Session, id: string, action: ActionContext): Promise<void>;
  /**
   * Writes one message as the world should get it: mentions added, and the world's own syntax made inert. It is
   * called for each part of long text, and again with shorter text if the result is over `textLimit`, so it must
   * have no side effects. The default is `composeMentions`.
   */
  compose?(text: string, mentions: EntityInput[], context: ComposeContext<Session>): string;
  /**
   * What `whisper` puts before the text and the world counts against `textLimit`, such as
   * "/tell Ann ", or "" for nothing. Without it, room is kept for a short command and the name.
   */
  whisperPrefix?(to: EntityInput): string;
  /**
   * Resolves an id or name that the views lack or find ambiguous. A move or speech asks it before searching the
   * views.
   */
  lookUp?(session: Session, reference: string, use: "move" | "speak"): Awaitable<EntityInput | undefined>;
  /** The avatar's vitals, inventory and conditions, from what is already known. Asked at each look. */
  body?(session: Session): Body | undefined;
  /**
   * The ground in one cell of the map around the avatar, from what is already known, or undefined for an unknown
   * cell. `x` and `y` are the map's axes, so where the area's `up` is "y", `y` is the world's z.
   */
  terrain?(session: Session, cell: { area: string; x: number; y: number }): Ground | undefined;
  /** An entity's text in one line, such as a note's words, a link's address or what a place offers. */
  textOf?(entity: Entity): string | undefined;
  /** How far from an entity still counts as beside it; 1.5 by default. */
  reach?: number;
  /** The world's own commands, by name. */
  commands?: Commands<Session>;
  /** More commands, for a server that lists its own. It is called often, so cache the answer. */
  discoverCommands?(session: Session | undefined): Awaitable<Commands<Session>>;
  textLimit?: TextLimit;
  channels?: string[];
  /** Whether one message can hold several lines. Elsewhere a bridge sends each line by itself. */
  lineBreaks?: boolean;
  /** Whether `replyTo` threads a reply. Elsewhere the reply mentions whom it answers. */
  threads?: boolean;
  /** Set where the world cannot take speech during a move. */
  speechWaitsForMoves?: boolean;
}

export interface Adapter<Settings = unknown, Session = unknown, Account = unknown, Options = unknown> {
  name: string;
  /** The world's keys in the config file. Values of keys named like a secret are treated as one. */
  settings: z.ZodType<Settings>;
  /** One agent's credentials, from `accounts` or `join`. Make it `.optional()` if an agent can join without any. */
  account?: z.ZodType<Account>;
  /** Refuses accounts that come with `join`. Set it where an account is only a name and holds no secret. */
  hostAccountsOnly?: boolean;
  /** What `join` takes as `options`. */
  options?: z.ZodType<Options>;
  timing?: Partial<Timing>;
  /**
   * Starts the world's connections and returns without waiting for them. A world that starts none
   * is online at once, and shows as offline while all of its avatars' connections are down.
   */
  create(world: WorldContext<Settings>): Awaitable<Driver<Session, Account, Options>>;
}

/**
 * Declares an adapter, inferring its types.
 *
 * @example
 * export default defineAdapter({
 *   name: "echo",
 *   settings: z.strictObject({}),
 *   create: () => ({ join: async (avatar) => avatar.claim(avatar.agent) }),
 * });
 */
export function defineAdapter<Settings, Session, Account = undefined, Options = undefined>(
  adapter: Adapter<Settings, Session, Account, Options>,
): Adapter<Settings, Session, Account, Options> {
  return adapter;
}

/** Declares a command, inferring the type of its input from the schema. */
export function defineCommand<Session, Input>(command: Command<Session, Input>): Command<Session> {
  return command;
}
