import { parseEach, parseFrame, type Scope, Serial, safeParseFrame } from "worldgate/adapter";
import { History } from "./history.js";
import type { Host } from "./host.js";
import type { JoinedBot } from "./joined-bot.js";
import {
  type NamedEntity,
  namedEntity,
  type OccupantType,
  positionOf,
  type Tile,
  tileOf,
  toEntity,
} from "./translate.js";
import { Line, Occupant, RoomState } from "./wire.js";

/** Receives the lines of the room's chat history. */
interface HistoryReader {
  /** Gets what was said before the first avatar came. */
  onEarlier(lines: Line[]): void;
  /** Gets each later line, unless webhooks bring them. */
  onNew: ((line: Line) => void) | undefined;
}

/**
 * Who is in the city. Anyone may list the bots, so they are in the shared view. Seeing players needs a token,
 * so they are in each avatar's own view, which is filled without events when the avatar joins.
 */
export class Room {
  readonly bots = new Set<JoinedBot>();
  private readonly historyReader: HistoryReader;
  private readonly world: Scope;
  private readonly host: Host;
  // One read at a time, so that an older answer never overwrites a newer one.
  private readonly reads = new Serial();
  private players: NamedEntity[] = [];
  private history = new History();
  private showedEarlier = false;

  constructor(world: Scope, host: Host, historyReader: HistoryReader) {
    this.historyReader = historyReader;
    this.world = world;
    this.host = host;
  }

  enter(bot: JoinedBot): void {
    bot.avatar.signal.throwIfAborted();
    this.bots.add(bot);
    bot.avatar.signal.addEventListener("abort", () => {
      this.bots.delete(bot);
      if (this.bots.size > 0) return;
      this.players = [];
      this.history = new History();
      this.showedEarlier = false;
    });
  }

  botCalled(name: string): JoinedBot | undefined {
    return [...this.bots].find((bot) => bot.name === name);
  }

  everyone(): Pick<NamedEntity, "id">[] {
    return [...this.players, ...this.world.view.all()];
  }

  /** Speech gives only a name. A stranger is taken for a player. */
  whoIs(name: string): NamedEntity {
    const asBot = namedEntity("bot", name);
    const isBot = this.world.view.get(asBot.id) && !this.players.some((player) => player.name === name);
    return isBot ? asBot : namedEntity("player", name);
  }

  /** Lists every bot, which needs no token, and resolves to their names. */
  listBots(): Promise<string[]> {
    return this.read(async () => {
      const bots = await this.host.listBots();
      if (!bots) return [];
      const listed = this.entities("bot", bots);
      this.showBots(listed.map((bot) => this.withLastPosition(bot)));
      return listed.map(({ name }) => name);
    });
  }

  /** Reads the whole room with one bot's token. */
  refresh(reader: JoinedBot): Promise<void> {
    return this.read(async () => {
      const { players, bots, chatHistory, chat } = parseFrame(RoomState, await reader.ask("getRoomState"));
      if (bots) this.showBots(this.entities("bot", bots));
      if (players) this.players = this.entities("player", players);
      for (const { avatar } of this.bots) avatar.view.snapshot(this.players);
      const lines = chatHistory ?? chat;
      if (lines && this.bots.size > 0) this.readHistory(lines);
    });
  }

  /** Asks where a bot is. Undefined when the world does not say. */
  locate(bot: JoinedBot): Promise<Tile | undefined> {
    return this.read(async () => {
      const tile = tileOf(positionOf(parseFrame(Occupant, await bot.ask("getSelf"))));
      if (tile) this.place(bot, tile);
      return tile;
    });
  }

  place({ name }: JoinedBot, tile: Tile): void {
    const bot = namedEntity("bot", name);
    this.world.view.put({ ...bot, position: positionOf(tile), props: this.world.view.get(bot.id)?.props });
  }

  tileOf({ id }: JoinedBot): Tile | undefined {
    return tileOf(this.world.view.get(id)?.position);
  }

  forget({ id }: JoinedBot): Promise<void> {
    return this.read(async () => this.world.view.remove(id));
  }

  private readHistory(lines: unknown[]): void {
    const { onEarlier, onNew } = this.historyReader;
    const readable = (): Line[] => lines.flatMap((line) => safeParseFrame(Line, line).data ?? []);
    if (!this.showedEarlier) onEarlier(readable());
    this.showedEarlier = true;
    if (!onNew) return;
    // One working webhook brings all public chat. The history is still followed, in case that webhook is lost.
    const pushed = [...this.bots].some(({ hook }) => hook?.state === "delivering");
    for (const line of this.history.news(pushed ? readable() : parseEach(this.world, Line, lines))) {
      if (line.whispered ? !this.hasWebhook(line.toBot) : !pushed) onNew(line);
    }
  }

  private hasWebhook(name = ""): boolean {
    const hook = this.botCalled(name)?.hook;
    return hook !== undefined && hook.state !== "unregistered";
  }

  private read<T>(task: () => Promise<T>): Promise<T> {
    return this.reads.run("room", task);
  }

  private entities(type: OccupantType, roster: unknown[]): NamedEntity[] {
    return parseEach(this.world, Occupant, roster).flatMap((occupant) => toEntity(type, occupant) ?? []);
  }

  private withLastPosition(bot: NamedEntity): NamedEntity {
    const last = this.world.view.get(bot.id)?.position;
    return tileOf(bot.position) || !last ? bot : { ...bot, position: last };
  }

  /** An avatar keeps its entity while the world leaves it out, or leaves out its position. */
  private showBots(listed: NamedEntity[]): void {
    const ours = new Set([...this.bots].map(({ id }) => id));
    const shown = listed.map((bot) => (ours.has(bot.id) ? this.withLastPosition(bot) : bot));
    this.world.view.snapshot(shown, ({ id }) => !ours.has(id));
    for (const bot of this.bots) bot.noteListed(listed.some(({ id }) => id === bot.id));
  }
}
