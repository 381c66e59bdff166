import type { Action } from "../model/action.js";
import type { Entity } from "../model/entity.js";
import type { WorldEvent } from "../model/event.js";
import type { Me } from "../model/me.js";
import type { PlanInput } from "../model/plan.js";
import type { CommandInfo, JoinInput, Look, MoveInput, SpeakInput } from "../model/verbs.js";
import type { Webhook, WebhookWithSecret } from "../model/webhook.js";
import type { World } from "../model/world.js";
import { Calls, HOLD_SECONDS, LONGEST_WAIT_SECONDS } from "./calls.js";
import { type EventsOptions, followEvents } from "./events.js";
import { type RequestOptions, Transport, type TransportOptions } from "./transport.js";
import type {
  ActOptions,
  CallOptions,
  Done,
  EntityQuery,
  Heard,
  Joined,
  ListenInput,
  LookQuery,
  Moved,
  NewWebhook,
  PlanResult,
  Spoken,
  StreamUrlOptions,
  WebhookUpdate,
} from "./types.js";

export interface WorldgateOptions extends TransportOptions {
  /** How long a verb keeps trying while the gateway is away or busy. By default 30 seconds. */
  retryMs?: number | undefined;
  /** A connection that is silent for this long is given up. By default 45 seconds: three heartbeats. */
  silenceMs?: number | undefined;
}

const inWorld = (world: string, rest: string): string => `/v1/worlds/${encodeURIComponent(world)}/${rest}`;
const actionPath = (id: string): string => `/v1/actions/${encodeURIComponent(id)}`;

/**
 * A gateway, as one key sees it. A verb resolves once its action is done, and otherwise throws a
 * `WorldgateApiError`. It acts once, however often it has to be sent.
 *
 * @example
 * const gateway = new Worldgate({ key });
 * await gateway.join("rc");
 * await gateway.speak("rc", "Hello!");
 */
export class Worldgate {
  readonly #transport: Transport;
  readonly #calls: Calls;
  readonly #silenceMs: number;

  constructor({ retryMs = 30_000, silenceMs = 45_000, ...transport }: WorldgateOptions) {
    this.#transport = new Transport(transport);
    this.#calls = new Calls(this.#transport, { retryMs, silenceMs });
    this.#silenceMs = silenceMs;
  }

  /** Any route, tried once. The answer is JSON or text, as its content type says. */
  request<T = unknown>(method: string, path: string, options: RequestOptions = {}): Promise<T> {
    return this.#calls.once(method, path, { ...options, heldSeconds: LONGEST_WAIT_SECONDS });
  }

  /** Every event once and in order. It resumes by itself, and throws only if the gateway refuses it. */
  events(options: EventsOptions = {}): AsyncIterable<WorldEvent> {
    return followEvents(this.#transport, options, this.#silenceMs);
  }

  /**
   * An address for a browser's own `EventSource` ("stream") or `WebSocket` ("socket"). It holds a ticket and no
   * key, and must be opened within a minute.
   *
   * @example
   * const source = new EventSource(await gateway.streamUrl("stream", { filter: { addressed: true } }));
   */
  async streamUrl(kind: "stream" | "socket", options: StreamUrlOptions = {}): Promise<string> {
    const { after, filter, bookmarks, signal } = options;
    const { ticket } = await this.#calls.retrying<{ ticket: string }>("POST", "/v1/tickets", {
      body: {},
      signal,
    });
    const { href } = this.#transport.addressOf(`/v1/events/${kind}`, { ...filter, after, bookmarks, ticket });
    return kind === "socket" ? href.replace(/^http/, "ws") : href;
  }

  worlds({ signal }: CallOptions = {}): Promise<World[]> {
    return this.#calls.list("/v1/worlds", "worlds", { signal });
  }

  /** For getting your bearings. It reads the journal and the log, so follow `events` rather than poll it. */
  me({ signal }: CallOptions = {}): Promise<Me> {
    return this.#calls.retrying("GET", "/v1/me", { signal });
  }

  join(world: string, input: JoinInput = {}, options: ActOptions = {}): Promise<Joined> {
    return this.#calls.act(inWorld(world, "join"), input, options);
  }

  leave(world: string, options: ActOptions = {}): Promise<Done> {
    return this.#calls.act(inWorld(world, "leave"), {}, options);
  }

  look(world: string, query: LookQuery & { format: "text" }, options?: CallOptions): Promise<string>;
  look(world: string, query?: LookQuery & { format?: "json" }, options?: CallOptions): Promise<Look>;
  look(world: string, query?: LookQuery, options?: CallOptions): Promise<Look | string>;
  look(world: string, query: LookQuery = {}, { signal }: CallOptions = {}): Promise<Look | string> {
    return this.#calls.retrying("GET", inWorld(world, "look"), { query, signal });
  }

  entities(
    world: string,
    { limit, ...query }: EntityQuery = {},
    { signal }: CallOptions = {},
  ): Promise<Entity[]> {
    return this.#calls.list(inWorld(world, "entities"), "entities", { query, signal }, limit);
  }

  /** With `follow` it resolves only once the entity is gone, and throws `cancelled` when it is replaced. */
  move(world: string, input: MoveInput, options: ActOptions = {}): Promise<Moved> {
    return this.#calls.act(inWorld(world, "move"), input, options);
  }

  speak(world: string, input: string | SpeakInput, options: ActOptions = {}): Promise<Spoken> {
    const body = typeof input === "string" ? { text: input } : input;
    return this.#calls.act(inWorld(world, "speak"), body, options);
  }

  /** Runs steps as one action. If it stops early, the error's `action.result` is a `PlanResult` too. */
  plan(world: string, input: PlanInput, options: ActOptions = {}): Promise<Done<PlanResult>> {
    return this.#calls.act(inWorld(world, "plan"), input, options);
  }

  /** What is new since this agent last listened. Tried once, as a retry would skip a lost reply's events. */
  listen(input: ListenInput = {}, { signal }: CallOptions = {}): Promise<Heard> {
    return this.#calls.once("POST", "/v1/listen", { body: input, signal, heldSeconds: input.wait });
  }

  commands(world: string, query: { q?: string } = {}, { signal }: CallOptions = {}): Promise<CommandInfo[]> {
    return this.#calls.list(inWorld(world, "commands"), "commands", { query, signal });
  }

  command<Result = Record<string, unknown>>(
    world: string,
    name: string,
    input: Record<string, unknown> = {},
    options: ActOptions = {},
  ): Promise<Done<Result>> {
    return this.#calls.act(inWorld(world, `commands/${encodeURIComponent(name)}`), input, options);
  }

  /** An action whatever its status, after up to `wait` seconds for its outcome. */
  action(id: string, { wait, signal }: CallOptions & { wait?: number } = {}): Promise<Action> {
    return this.#calls.retrying("GET", actionPath(id), { query: { wait }, signal, heldSeconds: wait });
  }

  /** Cancels an action, and resolves to it as it ended. */
  async cancel(id: string, { signal }: CallOptions = {}): Promise<Action> {
    const options = { query: { wait: HOLD_SECONDS }, body: {}, signal, heldSeconds: HOLD_SECONDS };
    let action = await this.#calls.retrying<Action>("POST", `${actionPath(id)}/cancel`, options);
    while (!action.finishedAt) action = await this.action(id, { wait: HOLD_SECONDS, signal });
    return action;
  }

  /** The answer holds the secret, only this once. Tried once, as a retry could make a second webhook. */
  createWebhook(input: NewWebhook, { signal }: CallOptions = {}): Promise<WebhookWithSecret> {
    return this.#calls.once("POST", "/v1/webhooks", { body: input, signal });
  }

  /** Changes only the fields that are given. `headers` replaces all extra headers. */
  updateWebhook(id: string, changes: WebhookUpdate, { signal }: CallOptions = {}): Promise<Webhook> {
    return this.#calls.retrying("PATCH", `/v1/webhooks/${encodeURIComponent(id)}`, { body: changes, signal });
  }
}
