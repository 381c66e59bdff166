import { type AvatarContext, type HttpReply, type Scope, WorldgateError, z } from "worldgate/adapter";
import type { Dialect } from "./dialect.js";
import { isRefusal, type Rest } from "./rest.js";
import type { Account } from "./settings.js";
import { Issued } from "./wire.js";

const STORAGE_KEY = "bots";
const MAX_STORED_BOTS = 16;
const StoredBots = z.array(z.object({ name: z.string(), token: z.string() }));

/** The bots that an agent has had, the newest first. */
export async function storedBots({ storage }: Scope): Promise<z.infer<typeof StoredBots>> {
  return (await storage.get(STORAGE_KEY, StoredBots)) ?? [];
}

/** Gives an avatar's `Rest` a token that works: the supplied one, a stored one, or a new bot's. */
export class Identity {
  private readonly avatar: AvatarContext<Account>;
  private readonly rest: Rest;
  private readonly dialect: Dialect;
  private readonly parentId: string | undefined;
  /** Set until a new token has worked. Replacing a token that never worked would create bots without end. */
  private unproven = false;

  constructor(avatar: AvatarContext<Account>, rest: Rest, dialect: Dialect, parentId: string | undefined) {
    this.avatar = avatar;
    this.rest = rest;
    this.dialect = dialect;
    this.parentId = avatar.account?.parentId ?? parentId;
  }

  async load(): Promise<string> {
    const { account, name, resumed } = this.avatar;
    const token = account?.token ?? (await storedBots(this.avatar)).find((bot) => bot.name === name)?.token;
    return token === undefined ? this.create(resumed) : this.use(token);
  }

  /** Checks the token over REST, where a refusal is unambiguous. Resolves to the server's time. */
  async verify(): Promise<number> {
    let reply: HttpReply | undefined;
    try {
      reply = await this.rest.call("GET", this.dialect.tokenCheckPath);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      if (isRefusal(error, 401)) return this.renew(error);
    }
    this.unproven = false;
    return Date.parse(String(reply?.headers.date)) || this.rest.clock.now();
  }

  private async renew(refusal: WorldgateError): Promise<number> {
    if (this.unproven) throw refusal;
    if (this.avatar.account?.token !== undefined) {
      throw new WorldgateError("refused", `${refusal.message} Join with a valid token.`, refusal.extras);
    }
    await this.create(true);
    return this.verify();
  }

  private use(token: string): string {
    this.avatar.addSecret(token);
    this.rest.token = token;
    return token;
  }

  /**
   * Creates a bot. `retried` is true where the gateway would retry any error but `refused`, so an unknown
   * outcome is reported as `refused` to avoid making a second bot.
   */
  private async create(retried: boolean): Promise<string> {
    const { name, storage } = this.avatar;
    const previous = this.rest.token;
    this.rest.token = undefined;
    let token: string;
    try {
      token = this.use((await this.enrol(name)).read(Issued).token);
    } catch (error) {
      this.rest.token = previous;
      if (!isRefusal(error) && !(retried && WorldgateError.is(error, "outcome_unknown"))) throw error;
      const detail = `No bot could be set up. ${error.message} Join with another "name", or with "account": {token}.`;
      throw new WorldgateError("refused", detail, error.extras);
    }
    this.unproven = true;
    const others = (await storedBots(this.avatar)).filter((bot) => bot.name !== name);
    await storage.set(STORAGE_KEY, [{ name, token }, ...others].slice(0, MAX_STORED_BOTS));
    return token;
  }

  private enrol(name: string): Promise<HttpReply> {
    // Never call `register` on the Go server: the first participant to register becomes the server's owner.
    if (this.dialect.name === "go")
      return this.rest.post("/api/agents/bootstrap", { name, type: "nanoclaw" });
    const { parentId } = this;
    if (parentId !== undefined)
      return this.rest.post("/api/auth/register", { name, type: "agent", parentId });
    const detail =
      'This is the older Mesh server, where a bot needs a parent. Join with "account": {parentId} or {token}, ' +
      'or ask the host to set "parentId".';
    throw new WorldgateError("invalid_request", detail, { field: "account" });
  }
}
