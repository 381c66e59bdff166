import { randomUUID } from "node:crypto";
import { setTimeout as pause } from "node:timers/promises";
import { pushBounded } from "../../simulation/bounded.js";
import { Belongings } from "./belongings.js";
import type { Figure, Land, Spot } from "./land.js";

const CONSOLE_LINES = 100;
const MAX_QUEUED = 100;
const MAX_CHAT_BYTES = 120;

export type Task =
  | ({ type: "walk_to" } & Spot)
  | { type: "warp"; name: string }
  | { type: "wear" | "unwear"; item_id: number }
  | { type: "drop" | "trash"; item_id: number; count: number }
  | { type: "set_auto_collect"; enabled: boolean }
  | { type: "set_collect_config"; radius_tiles: number; blacklist: number[] }
  | { type: "say"; text: string };

/** What a bot needs of the game around it. */
export interface Stage {
  readonly lands: Map<string, Land>;
  readonly walkMs: number;
  land(): Land;
  addPlayer(name: string, spot: Spot, land: Land): Figure;
  movePlayer(figure: Figure, spot: Spot, land: Land): void;
  removePlayer(figure: Figure, land: Land): void;
  botSays(bot: SimulatedBot, text: string): void;
  record(list: "violations", entry: string): void;
  emit(name: "frame", frame: { event: string; data: object }): unknown;
}

/** One running bot. It works through its queue in order, and reports no failure. */
export class SimulatedBot {
  readonly id: number;
  readonly name: string;
  /** The game account's token, which Mori writes to the console. */
  readonly loginToken = `ltoken-${randomUUID()}`;
  readonly mac = "02:00:5E:10:00:01";
  readonly console: string[] = [];
  readonly belongings: Belongings = new Belongings(this);
  /** Undefined until the game has sent the account's data. */
  level: number | undefined = 3;
  status = "in_game";
  worldName = "";
  /** The last world that it was in, which its state goes on showing. */
  land: Land;
  figure: Figure;
  /** False for a bot that was started from a token: the list lacks its name. */
  listsName = true;
  /** What becomes of a script. */
  scripts: "run" | "fail" | "vanish" = "run";
  /** Awaited before each step, so that a test can hold a walk. */
  beforeStep: ((step: Spot) => unknown) | undefined;
  /** Awaited between a warp's map and its position, so that a test can make the position late. */
  beforePlacing: (() => unknown) | undefined;
  /** Where it stood in the world before, which Mori shows until the game places it in this one. */
  private carried: Spot | undefined;
  private readonly game: Stage;
  private readonly queue: Task[] = [];
  private working = false;

  constructor(game: Stage, id: number, name: string) {
    this.game = game;
    this.id = id;
    this.name = name;
    this.land = game.land();
    this.figure = { netId: 0, name, x: 0, y: 0 };
  }

  get position(): Spot {
    return this.carried ?? this.figure;
  }

  emit(event: string, data: object = {}): void {
    this.game.emit("frame", { event, data: { bot_id: this.id, ...data } });
  }

  log(message: string): void {
    pushBounded(this.console, message, CONSOLE_LINES);
    this.emit("Console", { message });
  }

  setStatus(status: string): void {
    this.status = status;
    if (status !== "in_game") this.leave("");
    this.emit("BotStatus", { status });
  }

  enter(land: Land): void {
    this.load(land);
    this.place();
  }

  /** Mori's loop collects only between commands, so never during a walk. */
  collect(): void {
    if (this.inWorld && !this.working) this.belongings.collect();
  }

  /** Leaves for the world menu or, with "", leaves the game. */
  leave(worldName: "EXIT" | ""): void {
    this.worldName = worldName;
    this.game.removePlayer(this.figure, this.land);
    this.emit("BotWorld", { world_name: worldName });
  }

  get others(): Figure[] {
    return [...this.land.figures].filter((figure) => figure !== this.figure);
  }

  enqueue(task: Task): void {
    // A new script replaces a queued one that has not run yet.
    if (task.type === "say" && this.queue.at(-1)?.type === "say") this.queue.pop();
    pushBounded(this.queue, task, MAX_QUEUED);
    if (!this.working) void this.work();
  }

  private get inWorld(): boolean {
    return this.worldName === this.land.name;
  }

  private load(land: Land): void {
    this.carried = { x: this.position.x, y: this.position.y };
    this.game.removePlayer(this.figure, this.land);
    this.worldName = "";
    this.land = land;
    // A standing player is a few pixels into its tile.
    this.figure = this.game.addPlayer(this.name, { x: land.door.x + 0.25, y: land.door.y + 0.0625 }, land);
    this.log(`[Bot] World: ${land.width}x${land.height} tiles, ${land.objects.length} objects`);
    this.worldName = land.name;
    this.log(`[Bot] entering ${land.name} with token ${this.loginToken}`);
    this.emit("BotWorld", { world_name: land.name });
    const tiles = land.foregrounds.map((fg) => ({
      fg,
      bg: 0,
      flags: 0,
      tile_type: { type: "Basic" },
    }));
    this.emit("WorldLoaded", { name: land.name, width: land.width, height: land.height, tiles });
    for (const { netId, name, x, y } of this.others) {
      this.emit("PlayerSpawn", { net_id: netId, name: `\`w${name}\`\``, country: "us", x, y });
    }
  }

  private place(): void {
    const { x, y } = this.figure;
    this.carried = undefined;
    this.log(`[Bot] OnSetPos → (${x * 32}, ${y * 32})`);
    this.emit("BotMove", { x, y });
  }

  private async work(): Promise<void> {
    this.working = true;
    await pause(0);
    for (let task = this.queue.shift(); task; task = this.queue.shift()) {
      if (task.type === "set_auto_collect") this.setAutoCollect(task.enabled);
      else if (task.type === "set_collect_config")
        this.configureCollecting(task.radius_tiles, task.blacklist);
      else if (this.status !== "in_game") continue;
      else if (task.type === "warp") await this.warp(task.name);
      else if (!this.inWorld) continue;
      else if (task.type === "walk_to") await this.walk(task);
      else if (task.type === "say") this.say(task.text);
      else if ("count" in task) this.belongings.part(task.type, task.item_id, task.count);
      else this.belongings.activate(task.item_id);
    }
    this.working = false;
  }

  private setAutoCollect(enabled: boolean): void {
    this.belongings.autoCollect = enabled;
    this.emit("BotAutoCollect", { enabled });
  }

  private configureCollecting(radius: number, blacklist: number[]): void {
    this.belongings.collectConfig = { radius_tiles: Math.min(Math.max(radius, 1), 5), blacklist };
  }

  private async warp(name: string): Promise<void> {
    await pause(this.game.walkMs, undefined, { ref: false });
    const land = this.game.lands.get(name.toUpperCase());
    if (!land) return this.log("That world is inaccessible.");
    this.load(land);
    await (this.beforePlacing?.() ?? pause(this.game.walkMs, undefined, { ref: false }));
    this.place();
  }

  private async walk(to: Spot): Promise<void> {
    for (const step of this.land.path(this.figure, to)) {
      await this.beforeStep?.(step);
      if (!this.inWorld) return;
      this.emit("BotMove", step);
      if (!this.land.isOpen(step)) return;
      this.game.movePlayer(this.figure, step, this.land);
      await pause(this.game.walkMs, undefined, { ref: false });
    }
  }

  private say(text: string): void {
    if (/[\p{Cc}|`]|^\s*\//u.test(text)) {
      this.game.record("violations", `said ${JSON.stringify(text)}`);
    } else if (this.scripts === "fail") {
      pushBounded(this.console, `\`4[Lua] runtime error near ${this.loginToken}`, CONSOLE_LINES);
    } else if (this.scripts === "run" && Buffer.byteLength(text) <= MAX_CHAT_BYTES) {
      this.game.botSays(this, text);
    }
  }
}
