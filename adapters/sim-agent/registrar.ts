import { type AvatarContext, Serial, type WorldContext, WorldgateError, z } from "worldgate/adapter";
import { type Host, refusal } from "./host.js";
import type { Account, JoinOptions, Settings } from "./settings.js";
import { beingOf, type Tile, toEntity } from "./translate.js";
import { Identity, Occupant, type Reply, RoomState } from "./wire.js";

export type Joining = AvatarContext<Account, JoinOptions>;

const STORAGE_KEY = "bot";
const Credentials = z.object({ token: z.string(), name: z.string(), askedFor: z.string() });
export type Credentials = z.infer<typeof Credentials>;

/** Gets tokens for avatars, and gives them up. */
export class Registrar {
  private readonly world: WorldContext<Settings>;
  private readonly host: Host;
  private readonly serial = new Serial();

  constructor(world: WorldContext<Settings>, host: Host) {
    this.world = world;
    this.host = host;
  }

  /** The account's bot, the one from before, or else a new one on `tile`. */
  async obtain(avatar: Joining, tile: Tile): Promise<Credentials> {
    const { account, name } = avatar;
    if (account) return this.revive(avatar, { token: account.token, name, askedFor: name }, tile);
    const stored = await avatar.storage.get(STORAGE_KEY, Credentials);
    if (stored) avatar.addSecret(stored.token);
    if (stored?.askedFor === name) return this.revive(avatar, stored, tile);
    if (stored) await this.retire(avatar, stored);
    return this.register(avatar, tile);
  }

  /** Authenticates. If the host has forgotten a token of our own making, registers again after `wait`. */
  async revive(
    avatar: Joining,
    old: Credentials,
    tile: Tile,
    wait?: () => Promise<void>,
  ): Promise<Credentials> {
    const reply = await this.host.ask("authenticate", { token: old.token });
    if (reply.success) return { ...old, name: Identity.parse(reply).botName ?? old.name };
    if (avatar.account) throw refusal("the account's token", reply);
    await wait?.();
    return this.register(avatar, tile, old.name);
  }

  /** Destroying takes only a name, so the token must first prove that the name is still ours. */
  async retire(avatar: Joining, { token, name }: Credentials): Promise<void> {
    if ((await this.host.ask("authenticate", { token })).success) {
      const reply = await this.host.ask("destroyBot", { name });
      if (!reply.success) throw refusal("to remove the bot", reply);
    }
    await avatar.storage.delete(STORAGE_KEY);
  }

  /** One at a time, so that two avatars never pick the same name. */
  private register(avatar: Joining, tile: Tile, formerName?: string): Promise<Credentials> {
    const attempt = async (name: string): Promise<Reply> => {
      avatar.signal.throwIfAborted();
      const reply = await this.host.ask("registerBot", { name, color: avatar.options.color, ...tile });
      return { botName: name, ...reply };
    };
    return this.serial.run("register", async () => {
      this.host.requirePresent();
      const again =
        formerName && !this.isAnothers(avatar, formerName) ? await attempt(formerName) : undefined;
      const reply = again?.success ? again : await attempt(await this.freeName(avatar));
      if (!reply.success) throw refusal("to register the bot", reply);
      const { token, botName = avatar.name } = Identity.parse(reply);
      if (!token)
        throw new WorldgateError("world_offline", "The world gave the bot no token. Try again shortly.");
      avatar.addSecret(token);
      const credentials = { token, name: botName, askedFor: avatar.name };
      await avatar.storage.set(STORAGE_KEY, credentials);
      const activated = await this.host.ask("authenticate", { token });
      if (!activated.success) throw refusal("the token that it had just given", activated);
      return credentials;
    });
  }

  private isAnothers({ agent }: Joining, name: string): boolean {
    return (this.world.agentOf(beingOf("bot", name).id) ?? agent) !== agent;
  }

  /** What the host does with a name in use is unknown: it might hand over someone else's bot. */
  private async freeName(avatar: Joining): Promise<string> {
    const { bots = [] } = RoomState.parse(await this.host.ask("listBots"));
    const taken = new Set(
      bots.map((bot) => toEntity("bot", Occupant.safeParse(bot).data ?? {})?.name.toLowerCase()),
    );
    let name = avatar.name;
    for (let suffix = 2; taken.has(name.toLowerCase()) || this.isAnothers(avatar, name); suffix++) {
      name = `${avatar.name}-${suffix}`;
    }
    return name;
  }
}
