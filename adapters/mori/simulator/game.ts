import { EventEmitter } from "node:events";
import { pushBounded } from "../../simulation/bounded.js";
import { SimulatedBot, type Stage } from "./bot.js";
import { type Figure, Land, MAPS, type Maps, type Spot } from "./land.js";

const MAX_RECORDED = 1000;
const MAX_BOTS = 10_000;

export interface GameOptions {
  maps?: Maps;
  /** The clock: how long one step takes. */
  walkMs?: number;
  /** The pause between two rounds of auto-collect. */
  collectMs?: number;
}

interface Events {
  frame: [frame: { event: string; data: object }];
  botSpoke: [bot: SimulatedBot, land: Land, text: string];
}

/** The game's worlds, and the bots that one Mori runs in them. */
export class Game extends EventEmitter<Events> implements Stage {
  readonly lands: Map<string, Land>;
  readonly bots = new Map<number, SimulatedBot>();
  /** What bots have said in public. */
  readonly said: string[] = [];
  /** Requests that would have harmed the host or their account. */
  readonly violations: string[] = [];
  walkMs: number;
  private nextId = 0;
  private readonly collecting: NodeJS.Timeout;

  constructor({ maps = MAPS, walkMs = 500, collectMs = 500 }: GameOptions) {
    super();
    this.walkMs = walkMs;
    this.lands = new Map(Object.entries(maps).map(([name, rows]) => [name, new Land(name, rows)]));
    for (const land of this.lands.values()) {
      land.on("objects", () => {
        for (const bot of this.botsIn(land)) bot.emit("ObjectsUpdate", { objects: land.objects });
      });
    }
    this.collecting = setInterval(() => {
      for (const bot of this.bots.values()) bot.collect();
    }, collectMs).unref();
  }

  stop(): void {
    clearInterval(this.collecting);
  }

  /** A world by name, or the first. */
  land(name?: string): Land {
    const land = name === undefined ? [...this.lands.values()][0] : this.lands.get(name);
    if (!land) throw new Error(`There is no world called ${name}`);
    return land;
  }

  /** Starts a bot, as the host would in the dashboard. */
  addBot(name: string): SimulatedBot {
    if (this.bots.size >= MAX_BOTS) throw new Error("The simulator runs no more bots");
    const bot = new SimulatedBot(this, this.nextId++, name);
    this.bots.set(bot.id, bot);
    bot.emit("BotAdded", { username: name });
    bot.belongings.receiveFullInventory();
    bot.enter(this.land());
    return bot;
  }

  removeBot(bot: SimulatedBot): void {
    bot.leave("");
    this.bots.delete(bot.id);
    bot.emit("BotRemoved");
  }

  /** Removes every bot without a `BotRemoved` event, and counts ids from 0 again. */
  reset(): void {
    const bots = [...this.bots.values()];
    this.bots.clear();
    for (const bot of bots) bot.leave("");
    this.nextId = 0;
  }

  addPlayer(name: string, spot: Spot, land: Land = this.land()): Figure {
    const figure = { netId: ++land.lastNetId, name, ...spot };
    land.figures.add(figure);
    this.tellOthers(land, figure, "PlayerSpawn", { name: `\`w${name}\`\``, country: "us", ...spot });
    return figure;
  }

  movePlayer(figure: Figure, spot: Spot, land: Land = this.land()): void {
    Object.assign(figure, spot);
    this.tellOthers(land, figure, "PlayerMove", spot);
  }

  removePlayer(figure: Figure, land: Land = this.land()): void {
    land.figures.delete(figure);
    this.tellOthers(land, figure, "PlayerLeave", {});
  }

  say(name: string, text: string, land: Land = this.land()): void {
    const line = `CP:0_PL:4_OID:_CT:[W]_ \`6<\`w${name}\`\`>\`\` \`$${text}\`\``;
    for (const bot of this.botsIn(land)) bot.log(line);
  }

  botSays(bot: SimulatedBot, text: string): void {
    this.record("said", text);
    this.say(bot.name, text, bot.land);
    this.emit("botSpoke", bot, bot.land, text);
  }

  whisper(name: string, to: SimulatedBot, text: string): void {
    to.log(`CP:0_PL:0_OID:_CT:[MSG]_ \`6>> from (\`w${name}\`\`) in [\`$FAR\`\`] > \`$${text}\`\``);
  }

  record(list: "said" | "violations", entry: string): void {
    pushBounded(this[list], entry, MAX_RECORDED);
  }

  private botsIn(land: Land): SimulatedBot[] {
    return [...this.bots.values()].filter((bot) => bot.worldName === land.name);
  }

  private tellOthers(land: Land, figure: Figure, event: string, data: object): void {
    for (const bot of this.botsIn(land)) {
      if (bot.figure !== figure) bot.emit(event, { net_id: figure.netId, ...data });
    }
  }
}
