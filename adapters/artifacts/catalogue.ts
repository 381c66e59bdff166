import { type WorldContext, WorldgateError, type z } from "worldgate/adapter";
import type { Api, Call } from "./api.js";
import type { Settings } from "./settings.js";
import { type Craft, Item, Monster, Raid, Resource, Ware } from "./wire.js";

const PAGE_SIZE = 10_000;

export interface Recipe extends Craft {
  code: string;
}

/** What the game's resources, monsters, workshops and merchants offer. Play goes on without it. */
export class Catalogue {
  resources: Resource[] = [];
  monsters: Monster[] = [];
  raids: Raid[] = [];
  wares: Ware[] = [];
  items = new Map<string, Item>();
  /** Easiest first. */
  recipes: Recipe[] = [];
  private readonly world: WorldContext<Settings>;
  private readonly api: Api;
  /** When each cached list expires, by its API path. */
  private readonly expiries = new Map<string, number>();

  constructor(world: WorldContext<Settings>, api: Api) {
    this.world = world;
    this.api = api;
  }

  /** Makes the next refresh read every list again. */
  expire(): void {
    this.expiries.clear();
  }

  /** Reads the expired lists. If one fails, the others are still read, and the next call retries it. */
  async refresh(call: Call): Promise<void> {
    const failures: unknown[] = [];
    const list = async <T>(path: string, entry: z.ZodType<T>): Promise<T[] | undefined> => {
      if (performance.now() < (this.expiries.get(path) ?? 0)) return undefined;
      try {
        const entries = await this.api.list(path, entry, { ...call, query: { size: PAGE_SIZE } });
        this.expiries.set(path, performance.now() + this.world.settings.mapRefreshMs);
        return entries;
      } catch (error) {
        // Stop at the first timeout, or a silent server would delay the poll once for each list.
        if (call.signal?.aborted || WorldgateError.is(error, "timed_out")) throw error;
        failures.push(error);
        return undefined;
      }
    };
    const items = await list("/items", Item);
    if (items) this.setItems(items);
    this.resources = (await list("/resources", Resource)) ?? this.resources;
    this.monsters = (await list("/monsters", Monster)) ?? this.monsters;
    this.wares = (await list("/npcs/items", Ware)) ?? this.wares;
    this.raids = (await list("/raids", Raid)) ?? this.raids;
    if (failures.length > 0) throw failures[0];
  }

  recipeFor(item: unknown): Recipe | undefined {
    return this.recipes.find(({ code }) => code === item);
  }

  private setItems(items: Item[]): void {
    this.items = new Map(items.map((item) => [item.code, item]));
    this.recipes = items
      .flatMap(({ code, craft }) => (craft ? { code, ...craft } : []))
      .sort((a, b) => a.level - b.level);
  }
}
