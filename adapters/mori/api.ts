import {
  createHttp,
  type Http,
  type HttpReply,
  parseEach,
  path,
  type WorldContext,
  WorldgateError,
  z,
} from "worldgate/adapter";
import type { Settings } from "./settings.js";
import { sameName } from "./translate.js";
import { Held, Item, ItemNames, Login, type Order, RawState, type State, Summary } from "./wire.js";

const StoredToken = z.object({ url: z.string(), token: z.string() });

/**
 * A bot's id with the token that found it. The id is valid only with that token, since a restart changes ids.
 */
export interface Handle {
  id: number;
  token: string;
}

class SignedOut extends WorldgateError {
  constructor(retryAfter = 1) {
    const detail = "Mori has one session, and another login, such as its dashboard's, has taken it.";
    super("world_offline", detail, { retryAfter });
  }
}

/** Mori's HTTP API, under the one token that the whole instance has. */
export class Api {
  private readonly world: WorldContext<Settings>;
  private readonly http: Http;
  private current: string | undefined;
  private lastStored: string | undefined;
  private loggingIn: Promise<string> | undefined;
  private nextLoginAt = 0;
  private refusal: WorldgateError | undefined;
  private names: Record<string, string> | undefined;

  constructor(world: WorldContext<Settings>) {
    this.world = world;
    this.http = createHttp(world, world.settings.url);
  }

  /** Adopts the stored token if it is new to us. This avoids a login, which would end Mori's only session. */
  async restoreToken(): Promise<void> {
    const stored = await this.world.storage.get("token", StoredToken);
    if (stored?.url !== this.world.settings.url || stored.token === this.lastStored) return;
    this.world.addSecret(stored.token);
    this.lastStored = stored.token;
    this.current = stored.token;
  }

  async token(): Promise<string> {
    if (this.current) return this.current;
    this.loggingIn ??= this.logIn().finally(() => {
      this.loggingIn = undefined;
    });
    return this.loggingIn;
  }

  holds(handle: Handle | undefined): handle is Handle {
    return handle !== undefined && handle.token === this.current;
  }

  list(): Promise<Summary[]> {
    return this.signedIn((token) => this.listUnder(token));
  }

  /** The state of the bot with this name, if it is running. `known` is the handle from the last read. */
  read(name: string, known: Handle | undefined): Promise<{ handle: Handle; state: State } | undefined> {
    return this.signedIn(async (token) => {
      const id = known?.token === token ? known.id : await this.locate(token, name);
      if (id === undefined) return undefined;
      const state = await this.stateUnder(token, id);
      return state && sameName(state.username, name) ? { handle: { id, token }, state } : undefined;
    });
  }

  /** Queues an order. The bot is looked up each time, so that an order never reaches another. */
  order(name: string, order: Order): Promise<void> {
    return this.signedIn(async (token) => {
      const id = await this.locate(token, name);
      const reply = id === undefined ? undefined : await this.call(token, path`/bots/${id}/cmd`, order);
      if (!reply || reply.status === 404) {
        throw new WorldgateError("world_offline", `${notRunning(name)} Nothing was sent.`);
      }
      if (reply.status !== 204) throw reply.error();
    });
  }

  /** Item names by id. Empty if Mori does not give them, because the names are optional. */
  async itemNames(): Promise<Record<string, string>> {
    this.names ??= await this.signedIn(async (token) =>
      (await this.call(token, "/items/names")).read(ItemNames),
    ).catch(() => undefined);
    return this.names ?? {};
  }

  items(ids: number[]): Promise<Item[]> {
    return this.signedIn(async (token) => {
      const reply = await this.call(token, `/items?get-items=${ids.join(",")}`);
      return parseEach(this.world, Item, reply.read(z.array(z.unknown())));
    });
  }

  private async locate(token: string, name: string): Promise<number | undefined> {
    const bots = await this.listUnder(token);
    const listed = bots.find(({ username }) => sameName(username, name));
    if (listed) return listed.id;
    for (const { id } of bots.filter(({ username }) => username === "")) {
      const state = await this.stateUnder(token, id);
      if (state && sameName(state.username, name)) return id;
    }
    return undefined;
  }

  private async listUnder(token: string): Promise<Summary[]> {
    return parseEach(this.world, Summary, (await this.call(token, "/bots")).read(z.array(z.unknown())));
  }

  private async stateUnder(token: string, id: number): Promise<State | undefined> {
    const reply = await this.call(token, path`/bots/${id}/state`);
    if (reply.status === 404) return undefined;
    const state = reply.read(RawState);
    return { ...state, inventory: parseEach(this.world, Held, state.inventory) };
  }

  /** A 401 has no effect, so the steps start over once under a new token. */
  private async signedIn<T>(steps: (token: string) => Promise<T>): Promise<T> {
    const token = await this.token();
    try {
      return await steps(token);
    } catch (error) {
      if (!(error instanceof SignedOut)) throw error;
      return steps(await this.token());
    }
  }

  private async call(token: string, route: string, json?: Order): Promise<HttpReply> {
    const headers = { authorization: `Bearer ${token}` };
    const reply = await this.http(json ? "POST" : "GET", route, { headers, json });
    if (reply.status !== 401) return reply;
    if (this.current === token) this.current = undefined;
    throw new SignedOut();
  }

  private async logIn(): Promise<string> {
    if (this.refusal) throw this.refusal;
    // Under the doctor, a running gateway may have logged in since, and another login would sign it out.
    await this.restoreToken().catch((error: unknown) =>
      this.world.log.warn("the stored token could not be read", { error }),
    );
    if (this.current) return this.current;
    const waitMs = this.nextLoginAt - performance.now();
    if (waitMs > 0) throw new SignedOut(Math.ceil(waitMs / 1000));

    const { url, password, loginIntervalMs } = this.world.settings;
    const reply = await this.http("POST", "/auth/login", { json: { password }, readOnly: true });
    if (reply.status === 401) {
      this.refusal = new WorldgateError("refused", "Mori refused the password.");
      throw this.refusal;
    }
    const { token } = reply.read(Login);
    this.world.addSecret(token);
    this.nextLoginAt = performance.now() + loginIntervalMs;
    try {
      await this.world.storage.set("token", { url, token });
      this.lastStored = token;
    } catch (error) {
      this.world.log.warn("the token could not be stored", { error });
    }
    this.current = token;
    return token;
  }
}

export function notRunning(name: string): string {
  return `No bot called ${JSON.stringify(name)} is running in Mori. The host must start it there.`;
}
