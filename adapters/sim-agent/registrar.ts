import {
  type AvatarContext,
  parseFrame,
  type Scope,
  Serial,
  safeParseFrame,
  type WorldContext,
  WorldgateError,
  z,
} from "worldgate/adapter";
import { type Host, isAboutToken, refusal } from "./host.js";
import type { Account, JoinOptions, Settings } from "./settings.js";
import { type NamedEntity, namedEntity, type Tile, toEntity } from "./translate.js";
import { Identity, Occupant, type Reply } from "./wire.js";

export type JoinContext = AvatarContext<Account, JoinOptions>;

const STORAGE_KEY = "bot";
const LOGIN_RETRY_SECONDS = 5;
const Credentials = z.object({
  token: z.string(),
  name: z.string(),
  askedFor: z.string(),
  color: z.string().optional(),
});
export type Credentials = z.infer<typeof Credentials>;

/** The bot that was last registered for an agent. */
export async function storedBot({ storage, addSecret }: Scope): Promise<Credentials | undefined> {
  const stored = await storage.get(STORAGE_KEY, Credentials);
  if (stored) addSecret(stored.token);
  return stored;
}

function renamed(old: Credentials, login: Reply): Credentials {
  return { ...old, name: parseFrame(Identity, login).botName ?? old.name };
}

function revoked({ name }: Credentials): WorldgateError {
  const detail =
    `The token of ${JSON.stringify(name)} was revoked, or someone else now has a bot of that name. ` +
    'Join with "account": {token} if you have its new token, or join again for a new bot.';
  return new WorldgateError("refused", detail);
}

function loginFailed({ error = "no reason given" }: Reply): WorldgateError {
  const detail = `The world still has the bot, but did not let it log in (${error}). Try again shortly.`;
  return new WorldgateError("rate_limited", detail, { retryAfter: LOGIN_RETRY_SECONDS, native: error });
}

/** Gets tokens for avatars, and gives them up. */
export class Registrar {
  private readonly world: WorldContext<Settings>;
  private readonly host: Host;
  private readonly serial = new Serial();

  constructor(world: WorldContext<Settings>, host: Host) {
    this.world = world;
    this.host = host;
  }

  /** Returns the credentials of the account's bot, the stored bot, or else a new bot on `tile`. */
  async obtain(avatar: JoinContext, tile: Tile): Promise<Credentials> {
    const { account, name } = avatar;
    if (account) return this.revive(avatar, { token: account.token, name, askedFor: name }, tile);
    const stored = await storedBot(avatar);
    if (stored?.askedFor === name) {
      if (avatar.resumed) return this.revive(avatar, stored, tile);
      // On an explicit join, register a new bot if the stored token fails, even if the old bot stays in the
      // city.
      const reply = await this.host.ask("authenticate", { token: stored.token });
      return reply.success ? renamed(stored, reply) : this.register(avatar, tile, stored.name);
    }
    if (stored) await this.retire(avatar, stored);
    return this.register(avatar, tile);
  }

  /** Authenticates. If the host has forgotten a bot of our own making, registers it again after `wait`. */
  async revive(
    avatar: JoinContext,
    old: Credentials,
    tile: Tile,
    wait?: () => Promise<void>,
  ): Promise<Credentials> {
    const reply = await this.host.ask("authenticate", { token: old.token });
    if (reply.success) return renamed(old, reply);
    if (avatar.account) throw refusal("the account's token", reply);
    if (await this.isStillListed(avatar, old)) throw isAboutToken(reply) ? revoked(old) : loginFailed(reply);
    await wait?.();
    return this.register(avatar, tile, old.name);
  }

  /**
   * Destroys the bot. The command takes only a name, so log in first to prove that the name is still ours.
   */
  async retire(avatar: JoinContext, credentials: Credentials): Promise<void> {
    const { token, name } = credentials;
    const login = await this.host.ask("authenticate", { token });
    if (login.success) {
      const reply = await this.host.ask("destroyBot", { name });
      if (!reply.success || reply.destroyed === false) throw refusal("to remove the bot", reply);
    } else if (!isAboutToken(login) && (await this.isStillListed(avatar, credentials)))
      throw loginFailed(login);
    await avatar.storage.delete(STORAGE_KEY);
  }

  /** One at a time, so that two avatars never pick the same name. */
  private register(avatar: JoinContext, tile: Tile, formerName?: string): Promise<Credentials> {
    const attempt = async (name: string): Promise<Reply> => {
      avatar.signal.throwIfAborted();
      const reply = await this.host.ask("registerBot", { name, color: avatar.options.color, ...tile });
      return { botName: name, ...reply };
    };
    return this.serial.run("register", async () => {
      this.host.requirePresent();
      const taken = new Set((await this.listBots()).map(({ name }) => name.toLowerCase()));
      // What the host does with a name in use is unknown: it might hand over someone else's bot.
      const isFree = (name: string): boolean =>
        !taken.has(name.toLowerCase()) && !this.isAnothers(avatar, name);
      let name = avatar.name;
      for (let suffix = 2; !isFree(name); suffix++) name = `${avatar.name}-${suffix}`;
      const again = formerName && isFree(formerName) ? await attempt(formerName) : undefined;
      const reply = again?.success ? again : await attempt(name);
      if (!reply.success) throw refusal("to register the bot", reply);
      const { token, botName = name, color = avatar.options.color } = parseFrame(Identity, reply);
      if (!token)
        throw new WorldgateError("world_offline", "The world gave the bot no token. Try again shortly.");
      avatar.addSecret(token);
      const credentials = { token, name: botName, askedFor: avatar.name, color };
      await avatar.storage.set(STORAGE_KEY, credentials);
      const activated = await this.host.ask("authenticate", { token });
      if (!activated.success) throw refusal("the token that it had just given", activated);
      return credentials;
    });
  }

  private isAnothers({ agent }: JoinContext, name: string): boolean {
    return (this.world.agentOf(namedEntity("bot", name).id) ?? agent) !== agent;
  }

  /** Whether the bot still stands in the city. A namesake of another colour is someone else's. */
  private async isStillListed(avatar: JoinContext, { name, color }: Credentials): Promise<boolean> {
    const listed = (await this.listBots()).find((bot) => bot.name === name);
    if (!listed || this.isAnothers(avatar, name)) return false;
    const shown = listed.props?.color;
    return color === undefined || typeof shown !== "string" || shown.toLowerCase() === color.toLowerCase();
  }

  private async listBots(): Promise<NamedEntity[]> {
    const bots = (await this.host.listBots()) ?? [];
    return bots.flatMap((bot) => toEntity("bot", safeParseFrame(Occupant, bot).data ?? {}) ?? []);
  }
}
