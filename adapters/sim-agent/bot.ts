import { Pacer, Serial, WorldgateError } from "worldgate/adapter";
import type { City } from "./city.js";
import type { Hook } from "./hook.js";
import { isAboutToken, refusal } from "./host.js";
import type { JoinedBot } from "./joined-bot.js";
import type { Credentials, JoinContext } from "./registrar.js";
import { namedEntity, PLAZA, type Tile } from "./translate.js";
import type { Arguments, Verb } from "./transport.js";
import type { Reply } from "./wire.js";

const LOCK_SECONDS = 8;

const isAboutLock = ({ success, error = "" }: Reply): boolean => !success && /\block/i.test(error);

/** One avatar's bot. It holds the token, and runs the commands that need the world's lock one at a time. */
export class Bot implements JoinedBot {
  readonly city: City;
  readonly avatar: JoinContext;
  hook: Hook | undefined;
  missing = false;
  private credentials: Credentials;
  private readonly serial = new Serial();
  private readonly actions: Pacer;
  private readonly registrations: Pacer;
  private everListed = false;
  private leaving = false;

  constructor(city: City, avatar: JoinContext, credentials: Credentials) {
    this.city = city;
    this.avatar = avatar;
    this.credentials = credentials;
    this.actions = new Pacer([{ count: 1, perMs: city.world.settings.actionIntervalMs }]);
    this.registrations = new Pacer(
      [{ count: 1, perMs: avatar.timing.backoffMaxMs }],
      avatar.timing.backoffMinMs,
    );
    avatar.claim(this.id);
  }

  get name(): string {
    return this.credentials.name;
  }

  get id(): string {
    return namedEntity("bot", this.name).id;
  }

  get token(): string {
    return this.credentials.token;
  }

  get tile(): Tile {
    return this.city.room.tileOf(this) ?? PLAZA;
  }

  noteListed(listed: boolean): void {
    this.missing = this.everListed && !listed;
    this.everListed ||= listed;
  }

  async ask(verb: Verb): Promise<Reply> {
    const reply = await this.withLiveToken(() => this.city.host.ask(verb, { token: this.token }));
    if (!reply.success) throw refusal("the request", reply);
    return reply;
  }

  async say(message: string, signal: AbortSignal): Promise<string> {
    const { chat } = this.city;
    await this.act("speak", { message }, signal, () => chat.expectEcho(this.name, message));
    return chat.spoke(this.name, message);
  }

  /** A command that takes the lock. It is sent again only after a refusal, which had no effect. */
  act(verb: Verb, args: Arguments, signal: AbortSignal, beforeSending?: () => void): Promise<void> {
    const attempt = async (): Promise<Reply> => {
      await this.actions.take(signal);
      this.city.host.requirePresent();
      beforeSending?.();
      return this.sendAndRelease(verb, args);
    };
    return this.serial.run("lock", async () => {
      let reply = await this.withLiveToken(attempt);
      // An earlier release of the lock may have been lost. That attempt has released it, so try once more.
      if (isAboutLock(reply)) reply = await attempt();
      if (isAboutLock(reply)) {
        const detail = `Someone else holds the bot's lock. Try again in ${LOCK_SECONDS} s.`;
        throw new WorldgateError("rate_limited", detail, { retryAfter: LOCK_SECONDS });
      }
      if (!reply.success) throw refusal(`to let the bot ${verb}`, reply);
    });
  }

  /** Logs in or registers again after a token was refused. Callers with the same token share one attempt. */
  revive(refusedToken: string = this.token): Promise<void> {
    return this.serial.run("token", async () => {
      if (this.leaving || this.token !== refusedToken) return;
      const { avatar, tile } = this;
      const { registrar, room } = this.city;
      try {
        const wait = (): Promise<void> => this.registrations.take(avatar.signal);
        this.credentials = await registrar.revive(avatar, this.credentials, tile, wait);
      } catch (error) {
        if (!WorldgateError.is(error, "refused")) throw error;
        room.bots.delete(this);
        avatar.view.notice("removed", `You no longer have a bot. ${error.message}`);
        avatar.setStatus("failed", error.message);
        throw error;
      }
      this.missing = false;
      this.everListed = false;
      if (this.token === refusedToken) return;
      avatar.claim(this.id);
      room.place(this, tile);
      const text = `The world forgot your bot, so it was registered again as ${this.name} at (${tile.col}, ${tile.row}).`;
      avatar.view.notice("respawned", text, { entity: this.id });
      await this.hook?.keepRegistered();
    });
  }

  /** Destroys the bot, unless it came with an account and so belongs to the user. */
  async leave(): Promise<void> {
    const { registrar, room } = this.city;
    await this.serial.run("token", async () => {
      if (!this.avatar.account) await registrar.retire(this.avatar, this.credentials);
      this.leaving = true;
    });
    await this.hook?.remove();
    if (!this.avatar.account) await room.forget(this);
  }

  private async withLiveToken(send: () => Promise<Reply>): Promise<Reply> {
    const { token } = this;
    const reply = await send();
    if (!isAboutToken(reply)) return reply;
    await this.revive(token);
    return send();
  }

  private async sendAndRelease(verb: Verb, args: Arguments): Promise<Reply> {
    const { token } = this;
    const { host } = this.city;
    try {
      const reply = await host.ask(verb, { token, ...args });
      await host.releaseLock(token);
      return reply;
    } catch (error) {
      // The release is not awaited, because it is likely to go unanswered too.
      void host.releaseLock(token);
      throw error;
    }
  }
}
