import {
  type AvatarContext,
  type Link,
  type Poller,
  poll,
  socketUrl,
  superviseSocket,
  type WorldContext,
  WorldgateError,
} from "worldgate/adapter";
import type { Api } from "./api.js";
import { Bot } from "./bot.js";
import type { Grounds } from "./ground.js";
import type { Account, Settings } from "./settings.js";
import { botId } from "./translate.js";
import { readFrame } from "./wire.js";

/** One running Mori: its list of bots and its event feed, shared out among the avatars. */
export class Instance {
  private readonly world: WorldContext<Settings>;
  private readonly api: Api;
  private readonly grounds: Grounds;
  private readonly attached = new Set<Bot>();
  private readonly list: Poller;
  private feed: Link | undefined;

  constructor(world: WorldContext<Settings>, api: Api, grounds: Grounds) {
    this.world = world;
    this.api = api;
    this.grounds = grounds;
    this.list = poll(world, { everyMs: world.settings.pollMs, run: () => this.readList() });
    superviseSocket(world, {
      optional: true,
      url: async () => {
        for (const bot of this.bots) bot.console.forgetFeed();
        return socketUrl(world.settings.url, `/ws?token=${encodeURIComponent(await api.token())}`);
      },
      onOpen: (link) => {
        this.feed = link;
        link.ready();
        for (const bot of this.bots) bot.refreshSoon();
      },
      onMessage: (text) => this.onFrame(text),
      // A stale token is no reason to give up: the next read of the list gets a new one.
      onRefused: (status, link) => link.drop(`Mori answered HTTP ${status} instead of opening its feed`),
    });
  }

  async join(avatar: AvatarContext<Account>): Promise<Bot> {
    if (avatar.at && !avatar.resumed) {
      const detail = 'The bot is already somewhere. Join without "at", then move.';
      throw new WorldgateError("unsupported", detail, { field: "at" });
    }
    avatar.signal.throwIfAborted();
    avatar.claim(botId(avatar.account.bot));
    const bot = new Bot(this.world, this.api, this.grounds, avatar);
    await bot.wardrobe.restore();
    avatar.signal.throwIfAborted();
    this.attached.add(bot);
    avatar.signal.addEventListener("abort", () => this.attached.delete(bot));
    await bot.ready();
    await bot.collector.tryGivingBack();
    // Read again: before the first read gave the bot's id, its feed events were dropped.
    bot.refreshSoon();
    return bot;
  }

  private get bots(): Bot[] {
    return [...this.attached].filter((bot) => !bot.ended);
  }

  /**
   * Polls the bot list. Mori answers no pings, so a successful poll also marks the feed alive, unless it
   * lags.
   */
  private async readList(): Promise<void> {
    const askedAt = performance.now();
    const listed = await this.api.list().catch((error: unknown) => {
      this.feed?.drop("Mori did not list its bots");
      throw error;
    });
    for (const bot of this.bots) bot.onList(listed, askedAt);
    const lagging = this.bots.some((bot) => bot.console.feedLagMs > this.world.timing.silenceMs);
    if (lagging) this.feed?.drop("The feed has missed console lines");
    else this.feed?.alive();
  }

  private onFrame(text: string): void {
    const frame = readFrame(text);
    const bot = frame && this.bots.find(({ id }) => id === frame.data.bot_id);
    if (!frame || !bot) return;
    bot.onEvent(frame);
    // A step is announced before it is taken, so the position is read instead.
    if (frame.event === "BotMove") this.list.soon();
  }
}
