import type { EventType, WorldEvent } from "../../model/event.js";
import type { Filter } from "../../model/filter.js";
import { Watchdog } from "../watchdog.js";
import type { Worldgate } from "../worldgate.js";
import { Bodies, type BodyOptions } from "./bodies.js";
import { type ReplyContent, reply } from "./reply.js";
import { afterMentions, isCommandName, type Trigger, triggersIn } from "./triggers.js";

export interface BotOptions extends BodyOptions {
  /** How many events each handler, and the commands together, take at once. By default 8; 1 keeps order. */
  concurrency?: number | undefined;
  /** Gets what a handler throws, and why a join failed. By default it is logged. */
  onError?: ((error: unknown, event?: WorldEvent) => void) | undefined;
}

type Pattern = EventType | "entity.*" | "speech.*" | "*";
type EventOf<P extends Pattern> = Extract<
  WorldEvent,
  { type: P extends `${infer Family}*` ? `${Family}${string}` : P }
>;
type SpeechEvent = EventOf<"speech.heard">;

export interface SpeechContext {
  event: SpeechEvent;
  /** What was said, without the mentions in front. */
  text: string;
  /** Whether the bot takes it as a command, and so answers it already. */
  isCommand: boolean;
  /** Answers a whisper privately, and anything else in the same area, channel and thread. */
  reply(content: ReplyContent): Promise<void>;
}

export interface CommandContext extends SpeechContext {
  /** What follows the command's name. */
  args: string;
}

type Handler<P extends Pattern> = (
  context: P extends "speech.heard" ? SpeechContext : { event: EventOf<P> },
) => unknown;
/** Text or a stream that it returns is the reply. */
type CommandHandler = (context: CommandContext) => unknown;

interface Listener {
  filter: Filter;
  handle(event: WorldEvent, bodies: Bodies): unknown;
}

const isReply = (value: unknown): value is ReplyContent =>
  typeof value === "string" || (typeof value === "object" && value !== null && Symbol.asyncIterator in value);

/**
 * Joins worlds, and runs handlers and commands for what happens there.
 *
 * @example await new Bot(new Worldgate({ key })).command("ping", () => "pong").run();
 */
export class Bot {
  readonly #gateway: Worldgate;
  readonly #options: BotOptions;
  readonly #commands = new Map<string, { description?: string | undefined; handler: CommandHandler }>();
  readonly #listeners: Listener[] = [];
  #running = false;

  constructor(gateway: Worldgate, options: BotOptions = {}) {
    if (!((options.concurrency ?? 1) >= 1)) throw new TypeError('"concurrency" must be at least 1.');
    this.#gateway = gateway;
    this.#options = options;
    this.command("help", "lists these", () => this.#help());
    this.#listeners.push({
      filter: { types: ["speech.heard", "world.status", "avatar.status"] },
      handle: (event, bodies) =>
        event.type === "speech.heard" ? this.#runCommands(event, bodies) : bodies.noteStatus(event),
    });
  }

  /** Handles a type or family of events. The filter is the gateway's own. */
  on<P extends Pattern>(type: P, handler: Handler<P>): this;
  on<P extends Pattern>(type: P, filter: Omit<Filter, "types">, handler: Handler<P>): this;
  on(type: Pattern, ...rest: [unknown] | [Filter, unknown]): this {
    const [filter, given] = rest.length === 1 ? [{}, ...rest] : rest;
    if (typeof given !== "function") throw new TypeError(`The handler of ${type} must be a function.`);
    if (this.#running) throw new Error("Call on() before run().");
    const handler = given as (context: { event: WorldEvent }) => unknown;
    const handle: Listener["handle"] = async (event, bodies) => {
      // The gateway sends `feed.gap` whatever the filter, so skip it unless this handler asked for it.
      if (event.type === "feed.gap" && type !== "feed.gap" && type !== "*") return;
      await handler(
        event.type === "speech.heard" ? (await this.#readSpeech(event, bodies)).context : { event },
      );
    };
    this.#listeners.push({ filter: { ...filter, types: [type] }, handle });
    return this;
  }

  /** Adds or replaces a command: `/name args` in a mention or a whisper, or `{bot:name args}` anywhere. */
  command(name: string, handler: CommandHandler): this;
  command(name: string, description: string, handler: CommandHandler): this;
  command(name: string, ...rest: [CommandHandler] | [string, CommandHandler]): this {
    const [description, handler] = rest.length === 1 ? [undefined, ...rest] : rest;
    if (!isCommandName(name)) {
      throw new TypeError(
        `${JSON.stringify(name)} cannot be a command. Use up to 32 letters, digits, - or _.`,
      );
    }
    if (typeof handler !== "function") throw new TypeError(`The handler of ${name} must be a function.`);
    this.#commands.set(name.toLowerCase(), { description, handler });
    return this;
  }

  /**
   * Runs until `signal` aborts and the handlers have finished, through any restart of the gateway.
   * Rejects if the gateway refuses the key, a world or a filter. The avatars stay.
   */
  async run({ after, signal }: { after?: string; signal?: AbortSignal } = {}): Promise<void> {
    if (this.#running) throw new Error("This bot is running already.");
    this.#running = true;
    const life = new Watchdog(signal);
    try {
      const worlds = await this.#gateway.worlds({ signal: life.signal });
      // Take the cursor before joining, so that nothing said to a new avatar is missed.
      const query = { limit: 1, worlds: this.#options.worlds };
      const now = await this.#gateway.request<{ next: string }>("GET", "/v1/events", {
        query,
        signal: life.signal,
      });
      const bodies = new Bodies(this.#gateway, this.#options, life.signal, (error) => this.#report(error));
      bodies.enter(worlds);
      await Promise.all(
        this.#listeners.map((each) => this.#serve(each, bodies, after ?? now.next, life.signal)),
      );
    } catch (error) {
      if (!signal?.aborted) throw error;
    } finally {
      life.close();
      this.#running = false;
    }
  }

  /** Each listener has its own stream, so a slow one falls behind alone and buffers nothing. */
  async #serve(
    { filter, handle }: Listener,
    bodies: Bodies,
    after: string,
    signal: AbortSignal,
  ): Promise<void> {
    const { worlds, concurrency = 8 } = this.#options;
    const busy = new Set<Promise<unknown>>();
    let freed = (): void => {};
    for await (const event of this.#gateway.events({ after, filter: { worlds, ...filter }, signal })) {
      const work: Promise<unknown> = this.#guarded(event, () => handle(event, bodies)).then(() => {
        busy.delete(work);
        freed();
      });
      if (busy.add(work).size < concurrency) continue;
      await new Promise<void>((resolve) => {
        freed = resolve;
      });
    }
    await Promise.all(busy);
  }

  async #guarded(event: WorldEvent, work: () => unknown): Promise<void> {
    try {
      await work();
    } catch (error) {
      this.#report(error, event);
    }
  }

  #report(error: unknown, event?: WorldEvent): void {
    const log = (what: unknown): void =>
      console.error(event ? `${event.world}, ${event.type}:` : "Joining:", what);
    try {
      Promise.resolve((this.#options.onError ?? log)(error, event)).catch(log);
    } catch (another) {
      log(another);
    }
  }

  async #readSpeech(
    event: SpeechEvent,
    bodies: Bodies,
  ): Promise<{ context: SpeechContext; triggers: Trigger[] }> {
    const { world, data } = event;
    const body = await bodies.get(world);
    const triggers = body ? triggersIn(data, body.avatar, (name) => this.#commands.has(name)) : [];
    const context: SpeechContext = {
      event,
      text: body ? afterMentions(data.text, body.avatar) : data.text,
      isCommand: triggers.length > 0,
      reply: (content) =>
        reply((input) => this.#gateway.speak(world, input), data, content, body?.canEdit ?? false),
    };
    return { context, triggers };
  }

  async #runCommands(event: SpeechEvent, bodies: Bodies): Promise<void> {
    const { context, triggers } = await this.#readSpeech(event, bodies);
    for (const { name, args } of triggers) {
      await this.#guarded(event, async () => {
        const command = this.#commands.get(name);
        const answer = command
          ? await command.handler({ ...context, args })
          : `I have no command "${name}". Try "/help".`;
        if (isReply(answer)) await context.reply(answer);
      });
    }
  }

  /**
   * The help text. Some worlds refuse line breaks and words that start with a slash, so it has neither. It
   * triggers no bot.
   */
  #help(): string {
    const list = [...this.#commands].map(([name, { description }]) =>
      description ? `${name} (${description})` : name,
    );
    return `Commands: ${list.join(", ")}. Mention me with "/name", or write {bot:<name>} anywhere.`;
  }
}
