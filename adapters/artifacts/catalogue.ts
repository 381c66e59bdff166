import type { WorldContext, z } from "worldgate/adapter";
import type { Api, Call } from "./api.js";
import type { Settings } from "./settings.js";
import { type Craft, Item, Monster, Resource, Ware } from "./wire.js";

const PAGE_SIZE = 10_000;

export interface Recipe extends Craft {
  code: string;
}

/** What the game's resources, monsters, workshops and merchants offer. Play goes on without it. */
export class Catalogue {
  resources: Resource[] = [];
  monsters: Monster[] = [];
  wares: Ware[] = [];
  /** Easiest first. */
  recipes: Recipe[] = [];
  private readonly world: WorldContext<Settings>;
  private readonly api: Api;
  private expiresAt = 0;

  constructor(world: WorldContext<Settings>, api: Api) {
    this.world = world;
    this.api = api;
  }

  /** Has the next refresh read it again. */
  expire(): void {
    this.expiresAt = 0;
  }

  /** After a failure, the next call reads it again. */
  async refresh(call: Call): Promise<void> {
    if (performance.now() < this.expiresAt) return;
    const list = <T>(path: string, entry: z.ZodType<T>): Promise<T[]> =>
      this.api.list(path, entry, { ...call, query: { size: PAGE_SIZE } });
    this.recipes = (await list("/items", Item))
      .flatMap(({ code, craft }) => (craft ? { code, ...craft } : []))
      .sort((a, b) => a.level - b.level);
    this.resources = await list("/resources", Resource);
    this.monsters = await list("/monsters", Monster);
    this.wares = await list("/npcs/items", Ware);
    this.expiresAt = performance.now() + this.world.settings.mapRefreshMs;
  }

  recipeFor(item: unknown): Recipe | undefined {
    return this.recipes.find(({ code }) => code === item);
  }
}
