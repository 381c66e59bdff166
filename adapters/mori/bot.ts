import {
  type AvatarContext,
  type Body,
  Changes,
  Pacer,
  Serial,
  type WorldContext,
  WorldgateError,
} from "worldgate/adapter";
import { type Api, type Handle, notRunning } from "./api.js";
import { Collector } from "./collector.js";
import { ConsoleMerger } from "./console.js";
import type { Grounds } from "./ground.js";
import { hear } from "./hearing.js";
import { Scene } from "./scene.js";
import type { Account, Settings } from "./settings.js";
import { bodyOf, MENU, parseChat, sameName } from "./translate.js";
import { Wardrobe } from "./wardrobe.js";
import type { FeedEvent, State, Summary } from "./wire.js";

const LUA_ERROR = "`4[Lua] ";
const MAX_REPLAYED_EVENTS = 1000;

/** One of the host's running bots, as its avatar knows it. */
export class Bot {
  readonly avatar: AvatarContext<Account>;
  readonly api: Api;
  readonly settings: Settings;
  readonly name: string;
  readonly scene: Scene;
  readonly wardrobe: Wardrobe;
  readonly collector: Collector;
  readonly changes = new Changes();
  readonly console = new ConsoleMerger((line) => this.onLine(line));
  readonly speechPacer: Pacer;
  /** Why the bot cannot act right now, if it cannot. */
  trouble: WorldgateError | undefined;
  /**
   * The body from the last state read in the game. While the bot is offline, its inventory may read as empty.
   */
  body: Body | undefined;
  /** Set while a warp of ours is under way, so that a change of world is no surprise. */
  warping = false;
  walkMs = 0;
  /** When the bot last took a step, unless that step is known to have ended its walk. */
  steppedAt: number;
  luaErrors = 0;
  /** Told of each thing that the bot is heard to say. */
  onEcho: ((text: string, id: string) => void) | undefined;
  private readonly reads = new Serial();
  private readonly grounds: Grounds;
  private handle: Handle | undefined;
  private lastWorld: string | undefined;
  private readAt = 0;
  /** Set when the surroundings have changed since the last read. */
  private outdated = false;
  private refreshWaiting = false;
  private duringRead: FeedEvent[] | undefined;

  constructor(world: WorldContext<Settings>, api: Api, grounds: Grounds, avatar: AvatarContext<Account>) {
    this.avatar = avatar;
    this.api = api;
    this.grounds = grounds;
    this.settings = world.settings;
    this.name = avatar.account.bot;
    this.scene = new Scene(avatar, this.name, (id) => world.agentOf(id) !== undefined);
    this.wardrobe = new Wardrobe(world, this.name);
    this.collector = new Collector(world, api, this.name);
    this.speechPacer = new Pacer([{ count: 1, perMs: world.settings.speakIntervalMs }]);
    // A walk from before the restart may still be going on.
    this.steppedAt = avatar.resumed ? performance.now() : -Infinity;
  }

  /** Mori's id for the bot. Undefined if the token has changed since the id was found. */
  get id(): number | undefined {
    return this.api.holds(this.handle) ? this.handle.id : undefined;
  }

  /** Whether the avatar has failed for good, and must join again. */
  get ended(): boolean {
    return this.trouble?.code === "refused";
  }

  /** Reads the whole state. Undefined when the bot is not running. */
  refresh(): Promise<State | undefined> {
    return this.reads.run("state", async () => {
      this.refreshWaiting = false;
      this.outdated = false;
      if (this.ended || this.avatar.signal.aborted) return undefined;
      const events: FeedEvent[] = [];
      this.duringRead = events;
      try {
        return await this.read(events);
      } finally {
        this.duringRead = undefined;
        this.changes.notify();
      }
    });
  }

  refreshSoon(): void {
    if (this.refreshWaiting) return;
    this.refreshWaiting = true;
    this.refresh().catch((error: unknown) => this.avatar.log.debug("the state was not read", { error }));
  }

  /**
   * Reads the state, and throws unless the bot can act. Mori itself would queue orders for an offline bot.
   */
  async ready(): Promise<State> {
    const state = await this.refresh();
    if (state && !this.trouble) return state;
    throw this.trouble ?? this.avatar.signal.reason;
  }

  onList(bots: Summary[], askedAt: number): void {
    const listed = bots.find(({ id }) => id === this.id);
    const { area } = this.scene.position;
    if (listed) {
      this.tracking(() => this.scene.place(listed.world, listed.pos_x, listed.pos_y, askedAt));
      this.scene.publish(false);
      this.changes.notify();
    }
    const unchanged = listed?.world === area && (listed.status === "in_game") === !this.trouble;
    const gemsDiffer =
      !this.trouble && listed?.gems !== undefined && listed.gems !== this.body?.vitals.money?.value;
    const due = this.outdated || askedAt - this.readAt >= this.settings.statePollMs;
    if (!unchanged || gemsDiffer || due || this.scene.unplaced) this.refreshSoon();
  }

  onEvent(frame: FeedEvent): void {
    const { event, data } = frame;
    if (event === "Console") {
      this.console.fed(data.message);
    } else if (event === "BotMove") {
      this.steppedAt = performance.now();
    } else if (event === "ObjectsUpdate" || event === "TileUpdate") {
      // A busy world sends many of these a second, so the state is read only after the next poll of the bot
      // list.
      this.outdated = true;
    } else if (event === "BotRemoved") {
      const detail = "The host stopped this bot in Mori.";
      this.avatar.view.notice("removed", `${detail} Join again once it runs.`);
      this.setTrouble(new WorldgateError("refused", detail));
    } else {
      if (this.duringRead && this.duringRead.length < MAX_REPLAYED_EVENTS) this.duringRead.push(frame);
      this.scene.apply(frame);
      this.scene.publish(false);
      if (!event.startsWith("Player")) this.refreshSoon();
    }
    this.changes.notify();
  }

  private async read(eventsMeanwhile: FeedEvent[]): Promise<State | undefined> {
    const itemNames = await this.api.itemNames();
    const askedAt = performance.now();
    const found = await this.api.read(this.name, this.handle);
    if (this.ended) return undefined;
    this.handle = found?.handle;
    this.readAt = askedAt;
    if (!found) {
      this.setTrouble(new WorldgateError("world_offline", notRunning(this.name)));
      return undefined;
    }
    const { state } = found;
    this.walkMs = state.delays.walk_ms;
    this.tracking(() => this.scene.load(state, itemNames, askedAt));
    // The reply may be older than what the feed has said since it was asked for.
    for (const event of eventsMeanwhile) this.scene.apply(event);
    this.scene.publish(true);
    this.console.read(state.console, askedAt);
    this.setTrouble(troubleOf(state.status));
    if (this.trouble) return state;
    this.body = bodyOf(state, itemNames);
    this.wardrobe.keepOnly(state.inventory);
    this.noteWorld(state.world_name);
    if (this.scene.tiles) await this.grounds.learn(this.scene.tiles);
    return state;
  }

  /**
   * Sends a notice if the bot changed worlds without our warp. Only state reads are used for this, because
   * the bot list and the feed can arrive out of order.
   */
  private noteWorld(to: string): void {
    if (to === "") return;
    const from = this.lastWorld;
    this.lastWorld = to;
    if (this.warping || from === undefined || from === MENU || from === to) return;
    const where = to === MENU ? "at the world menu" : `in ${to}`;
    const text = `The game or the host took you out of ${from}. You are now ${where}.`;
    this.avatar.view.notice("displaced", text, { from, to });
  }

  private tracking(update: () => void): void {
    const before = this.scene.position;
    update();
    const { area, x, y } = this.scene.position;
    const stepped = area === before.area && before.x !== undefined && (x !== before.x || y !== before.y);
    if (stepped) this.steppedAt = performance.now();
  }

  private setTrouble(trouble: WorldgateError | undefined): void {
    this.trouble = trouble;
    if (trouble) this.avatar.setStatus(this.ended ? "failed" : "offline", trouble.message);
    else this.avatar.setStatus("online");
  }

  private onLine(line: string): void {
    if (line.startsWith(LUA_ERROR)) this.luaErrors++;
    this.wardrobe.onLine(line);
    const chat = parseChat(line);
    if (!chat) return;
    // The speaker may have become an agent's avatar since the view was last written.
    this.scene.publish(false);
    const id = hear(this.avatar.view, this.scene.position.area, chat);
    if (!chat.direct && sameName(chat.name, this.name)) this.onEcho?.(chat.text, id);
  }
}

export function troubleOf(status: string): WorldgateError | undefined {
  if (status === "in_game") return undefined;
  if (status === "update_required") {
    return new WorldgateError("refused", "The game wants a newer client. The host must update Mori.");
  }
  const detail = `The bot is not in the game (Mori says ${JSON.stringify(status)}).`;
  return new WorldgateError("world_offline", detail, { retryAfter: 5 });
}
