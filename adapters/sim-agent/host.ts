import { outcomeUnknown, parseFrame, type Scope, WorldgateError } from "worldgate/adapter";
import type { Arguments, Transport, Verb } from "./transport.js";
import { type Reply, RoomState } from "./wire.js";

const NO_HOST = "No game host is open: someone must have Sim Agent open in a browser";

export function isAboutToken({ success, error = "" }: Reply): boolean {
  return !success && /token|revoked|authenticat|unauthori|(unknown|no such) bot|bot not found/i.test(error);
}

export function refusal(what: string, { error = "no reason given" }: Reply): WorldgateError {
  return new WorldgateError("refused", `The world refused ${what} (${error}).`, { native: error });
}

/** The browser tab in which the world runs. Silence is the only sign that there is none. */
export class Host {
  private readonly world: Scope;
  private readonly transport: Transport;
  private readonly onSilence: (reason: string) => void;
  private silent = false;

  constructor(world: Scope, transport: Transport, onSilence: (reason: string) => void) {
    this.world = world;
    this.transport = transport;
    this.onSilence = onSilence;
  }

  /** Resolves to the host's reply, even if that is a refusal. Nothing is ever sent twice. */
  async ask(verb: Verb, args: Arguments = {}): Promise<Reply> {
    const reply = await this.transport.send(verb, args);
    this.silent = !reply;
    if (reply) return reply;
    this.onSilence(NO_HOST);
    throw verb === "speak" ? outcomeUnknown("no game host answered") : this.absence();
  }

  /** Every bot in the city, which needs no token. Undefined if the reply has no such list. */
  async listBots(): Promise<unknown[] | undefined> {
    const reply = await this.ask("listBots");
    if (reply.success) return parseFrame(RoomState, reply).bots;
    throw new WorldgateError("world_offline", `The world lists no bots (${reply.error}). Check its address.`);
  }

  /** Throws if the host has stopped answering, so that an action which was queued meanwhile is not sent. */
  requirePresent(): void {
    if (this.silent) throw this.absence();
  }

  /** Never rejects: a lock lapses by itself, and the action before it keeps its own outcome. */
  async releaseLock(token: string): Promise<void> {
    await this.transport
      .send("releaseLock", { token })
      .catch((error: unknown) => this.world.log.debug("a lock was not released", { error }));
  }

  private absence(): WorldgateError {
    return new WorldgateError("world_offline", `${NO_HOST}.`, { retryAfter: 10 });
  }
}
