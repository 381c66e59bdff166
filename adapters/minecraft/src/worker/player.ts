import type { Bot } from "mineflayer";
import { type ActionContext, outcomeUnknown, sleep, WorldgateError } from "worldgate/adapter";
import type { AvatarNews, News } from "../messages.js";
import { bodyOf } from "./body.js";
import { Chat } from "./chat.js";
import type { Logins } from "./logins.js";
import { noticeHarm } from "./notices.js";
import type { PublicChat } from "./public-chat.js";
import { Surveyor } from "./terrain.js";

const TICK_MS = 50;
const LANDING_MS = 500;
const HEAD_TURNS = 4;
const MAX_LISTED_PLAYERS = 2000;

/** What the players on one server share. */
export interface Server {
  players: Map<number, Player>;
  chat: PublicChat;
  logins: Logins;
  post(news: News): void;
  /** Tells the gateway what has changed since the last report: everything, or only what is one player's own. */
  report(only?: Player): void;
}

/** An action as the code that carries it out sees it. Its signal also aborts on death and on disconnection. */
export interface Task extends ActionContext {
  bot: Bot;
}

/** Checks once a game tick, and resolves to whether the condition came to hold in time. */
export async function until(condition: () => unknown, ms: number, signal: AbortSignal): Promise<boolean> {
  const deadline = performance.now() + ms;
  while (!condition()) {
    if (performance.now() >= deadline) return false;
    await sleep(TICK_MS, signal);
  }
  return true;
}

/** One logged-in client. */
export class Player {
  readonly bot: Bot;
  readonly chat: Chat;
  private readonly server: Server;
  private readonly tell: (news: AvatarNews) => void;
  private readonly connected: AbortSignal;
  private readonly surveyor: Surveyor;
  private readonly tasks = new Set<AbortController>();
  private readonly reported = new Map<AvatarNews["kind"], string>();

  constructor(bot: Bot, server: Server, tell: (news: AvatarNews) => void, connected: AbortSignal) {
    this.bot = bot;
    this.server = server;
    this.tell = tell;
    this.connected = connected;
    this.chat = new Chat(bot, server.chat, tell, connected);
    this.surveyor = new Surveyor(bot);
    noticeHarm(bot, tell, connected);
    bot.on("death", () =>
      this.interrupt(new WorldgateError("refused", "You died on the way. Look to see where you are now.")),
    );
    connected.addEventListener("abort", () => this.interrupt(outcomeUnknown("the connection ended")));
  }

  /** Resolves once the player is alive and has ground to stand on. It rejects if the connection ends first. */
  async enter(): Promise<void> {
    const { bot, connected } = this;
    let placed = false;
    bot.once("forcedMove", () => {
      placed = true;
    });
    await until(
      () => placed && bot.health > 0 && bot.blockAt(bot.entity.position, false),
      Infinity,
      connected,
    );
    // flying-squid ends a login when the player first turns their head on the spot, and puts them back at the
    // start. Without this, that would happen in the middle of some later action.
    await until(() => bot.entity.onGround, LANDING_MS, connected);
    for (let turn = 0; turn < HEAD_TURNS; turn++) {
      await bot.look(bot.entity.yaw + 0.1, 0, true);
      await sleep(TICK_MS, connected);
    }
  }

  /** Runs an action, and reports what it changed before its result, so that the next look agrees with it. */
  async act<T>(action: ActionContext, run: (task: Task) => Promise<T> | T): Promise<T> {
    const controller = new AbortController();
    action.signal.addEventListener("abort", () => controller.abort(action.signal.reason));
    this.tasks.add(controller);
    try {
      return await run({ bot: this.bot, signal: controller.signal, progress: action.progress });
    } finally {
      this.tasks.delete(controller);
      this.server.report(this);
    }
  }

  report(): void {
    this.tellIfChanged({ kind: "body", body: bodyOf(this.bot) });
    this.tellIfChanged({
      kind: "players",
      names: Object.keys(this.bot.players).slice(0, MAX_LISTED_PLAYERS),
    });
    const tiles = this.surveyor.update();
    if (tiles) this.tell({ kind: "terrain", tiles });
  }

  private tellIfChanged(news: AvatarNews): void {
    const text = JSON.stringify(news);
    if (this.reported.get(news.kind) === text) return;
    this.reported.set(news.kind, text);
    this.tell(news);
  }

  private interrupt(reason: WorldgateError): void {
    for (const task of this.tasks) task.abort(reason);
  }
}
