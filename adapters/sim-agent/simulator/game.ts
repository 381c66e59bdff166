import { randomBytes } from "node:crypto";
import { EventEmitter } from "node:events";
import { pushBounded } from "../../simulation/bounded.js";

const COLS = 250;
const ROWS = 200;
const LOCK_MS = 8000;
const MAX_BOTS = 10_000;
const MAX_NAME_LENGTH = 110;
const MAX_MESSAGE_LENGTH = 500;
const MAX_RECORDED = 1000;

export type Fields = Record<string, unknown>;

export interface Spot {
  col: number;
  row: number;
}

interface GameBot extends Spot {
  name: string;
  color: string;
  token: string;
  connected: boolean;
  lockedUntil: number;
  walk?: { goal: Spot; steppedAt: number } | undefined;
}

/** Behaviour that is undocumented, so that tests can try each possibility. */
export interface GameOptions {
  /** How long a bot takes for one tile. With 0, the default, it arrives at once. */
  stepMs?: number;
  /** Whether a bot's speech comes back as `player_chat`. It does by default. */
  echoesBots?: boolean;
  /** Whether players and bots come as objects keyed by name, rather than as lists. */
  keyedByName?: boolean;
  historyLength?: number;
}

/** The guides show `success` in the replies to these commands only, so the others go without it. */
const SHOW_SUCCESS = ["registerBot", "authenticate", "listBots", "destroyBot", "revokeToken"];

const failure = (error: string): Fields => ({ success: false, error });

function spotOf({ col, row }: Fields): Spot | undefined {
  const within = (value: unknown, size: number): value is number =>
    Number.isInteger(value) && Number(value) >= 0 && Number(value) < size;
  return within(col, COLS) && within(row, ROWS) ? { col, row } : undefined;
}

/** The world as the host's browser tab runs it. */
export class Game extends EventEmitter<{ event: [Fields]; botSpoke: [string, string] }> {
  readonly players = new Map<string, Partial<Spot>>();
  readonly bots = new Map<string, GameBot>();
  /** Tiles, as "col,row", in front of which a walk ends. */
  readonly blocked = new Set<string>();
  /** The newest commands that reached the game, what bots said, and the tokens given out. */
  readonly commands: Fields[] = [];
  readonly said: string[] = [];
  readonly tokens: string[] = [];
  /** Changes each result on its way out. */
  rewrite: (command: Fields, result: Fields) => Fields | undefined = (_command, result) => result;
  readonly #options: GameOptions;
  #history: Fields[] = [];

  constructor(options: GameOptions) {
    super();
    this.#options = options;
  }

  /** Runs a command and returns its reply, or undefined if the reply is to be lost. */
  run(command: Fields): Fields | undefined {
    pushBounded(this.commands, command, MAX_RECORDED);
    for (const bot of this.bots.values()) this.#advance(bot);
    const flag = SHOW_SUCCESS.includes(String(command.action)) ? { success: true } : {};
    return this.rewrite(command, { ...flag, ...this.#dispatch(command) });
  }

  say(username: string, message: string, announced = true): void {
    pushBounded(this.#history, { username, message }, this.#options.historyLength ?? 50);
    if (announced) this.emit("event", { type: "player_chat", username, message });
  }

  whisper(fromName: string, toBotName: string, message: string): void {
    this.emit("event", { type: "private_message", fromName, toBotName, message });
  }

  /** The tab is reloaded, and forgets its bots, their tokens and the chat. */
  reload(): void {
    this.bots.clear();
    this.#history = [];
  }

  holderOf(token: unknown): GameBot | undefined {
    return [...this.bots.values()].find((bot) => bot.token === token);
  }

  #dispatch(command: Fields): Fields {
    const { action, name, botName } = command;
    if (action === "registerBot") return this.#register(command);
    if (action === "listBots") return { bots: this.#describeBots() };
    if (action === "destroyBot") return { botName: name, destroyed: this.bots.delete(String(name)) };
    if (action === "revokeToken") {
      const revoked = this.bots.get(String(botName));
      if (!revoked) return failure("Bot not found");
      revoked.token = this.#newToken();
      return { botName, newToken: revoked.token };
    }
    const bot = this.holderOf(command.token);
    if (!bot) return failure("Invalid token");
    if (action === "authenticate") bot.connected = true;
    return bot.connected ? this.#runAs(bot, command) : failure("Not authenticated");
  }

  #runAs(bot: GameBot, command: Fields): Fields {
    switch (command.action) {
      case "authenticate":
        return { botName: bot.name };
      case "getSelf":
        return { name: bot.name, color: bot.color, col: bot.col, row: bot.row };
      case "getRoomState":
        return this.#roomState();
      case "releaseLock":
        bot.lockedUntil = 0;
        return {};
      case "speak":
      case "move":
        if (bot.lockedUntil > performance.now()) return failure("Bot is locked");
        bot.lockedUntil = performance.now() + LOCK_MS;
        return command.action === "speak" ? this.#speak(bot, command) : this.#move(bot, command);
      default:
        return failure("Unknown action");
    }
  }

  #register({ name, color = "#44dddd", col = 125, row = 100 }: Fields): Fields {
    const spot = spotOf({ col, row });
    if (typeof name !== "string" || !name || name.length > MAX_NAME_LENGTH) return failure("Invalid name");
    if (this.bots.has(name)) return failure("Name already taken");
    if (this.bots.size >= MAX_BOTS) return failure("The city is full");
    if (!spot) return failure("Out of bounds");
    const token = this.#newToken();
    this.bots.set(name, { name, color: String(color), token, ...spot, connected: false, lockedUntil: 0 });
    return { botName: name, token, color, ...spot };
  }

  #speak({ name }: GameBot, { message }: Fields): Fields {
    if (typeof message !== "string" || !message || message.length > MAX_MESSAGE_LENGTH) {
      return failure("Invalid message");
    }
    pushBounded(this.said, message, MAX_RECORDED);
    this.say(name, message, this.#options.echoesBots);
    this.emit("botSpoke", name, message);
    return {};
  }

  #move(bot: GameBot, command: Fields): Fields {
    const goal = spotOf(command);
    if (!goal) return failure("Out of bounds");
    bot.walk = { goal, steppedAt: performance.now() };
    this.#advance(bot);
    return {};
  }

  /** Walks are worked out when someone asks, so that an idle game runs no timer. */
  #advance(bot: GameBot): void {
    const { stepMs = 0 } = this.#options;
    while (bot.walk && bot.walk.steppedAt + stepMs <= performance.now()) {
      const { goal } = bot.walk;
      const col = bot.col + Math.sign(goal.col - bot.col);
      const row = bot.row + Math.sign(goal.row - bot.row);
      bot.walk.steppedAt += stepMs;
      if ((col === bot.col && row === bot.row) || this.blocked.has(`${col},${row}`)) bot.walk = undefined;
      else Object.assign(bot, { col, row });
    }
  }

  #newToken(): string {
    const token = `mbot_${randomBytes(16).toString("hex")}`;
    pushBounded(this.tokens, token, MAX_RECORDED);
    return token;
  }

  #describeBots(): (Spot & { name: string; color: string })[] {
    return [...this.bots.values()].map(({ name, color, col, row }) => ({ name, color, col, row }));
  }

  #roomState(): Fields {
    const roster = (items: { name: string }[]): unknown =>
      this.#options.keyedByName ? Object.fromEntries(items.map(({ name, ...rest }) => [name, rest])) : items;
    const locks = [...this.bots.values()].map((bot) => [
      bot.name,
      { isLocked: bot.lockedUntil > performance.now() },
    ]);
    return {
      players: roster([...this.players].map(([name, spot]) => ({ name, ...spot }))),
      bots: roster(this.#describeBots()),
      chatHistory: [...this.#history],
      locks: Object.fromEntries(locks),
      syncStatus: "synced",
    };
  }
}
