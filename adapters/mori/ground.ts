import { type Ground, RecentMap } from "worldgate/adapter";
import type { Api } from "./api.js";
import type { State } from "./wire.js";

const MAX_ITEMS = 50_000;
const IDS_PER_REQUEST = 200;
const MAX_REQUESTS = 5;

/**
 * The ground for each `collision_type`. Higher values are platforms, gates and the like, which are
 * restricted.
 */
const GROUND_OF_COLLISION: Ground[] = ["open", "blocked"];

export type Tiles = Pick<State, "world_width" | "world_height" | "tiles">;

/** What ground each item makes as a tile's foreground. One Mori's bots share what is learnt. */
export class Grounds {
  private readonly api: Api;
  private readonly byItem = new RecentMap<Ground>(MAX_ITEMS);

  constructor(api: Api) {
    this.api = api;
  }

  at({ world_width: width, world_height: height, tiles }: Tiles, x: number, y: number): Ground | undefined {
    if (x < 0 || y < 0 || x >= width || y >= height) return "outside";
    const item = tiles[y * width + x]?.fg_item_id;
    if (item === undefined) return undefined;
    return item === 0 ? "open" : this.byItem.get(String(item));
  }

  /** Fetches the ground of items not seen before. A failure is ignored, and retried with the next state. */
  async learn({ tiles }: Tiles): Promise<void> {
    const used = new Set(tiles.map((tile) => tile?.fg_item_id ?? 0));
    const wanted = [...used].filter((id) => id !== 0 && !this.byItem.get(String(id)));
    for (let requests = 0; wanted.length > 0 && requests < MAX_REQUESTS; requests++) {
      const ids = wanted.splice(0, IDS_PER_REQUEST);
      const items = await this.api.items(ids).catch(() => undefined);
      if (!items) return;
      // Mori omits the items that it does not know, so mark all as unknown first.
      for (const id of ids) this.byItem.set(String(id), "unknown");
      for (const { id, collision_type } of items)
        this.byItem.set(String(id), GROUND_OF_COLLISION[collision_type] ?? "restricted");
    }
  }
}
