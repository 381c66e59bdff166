import { isDeepStrictEqual } from "node:util";
import { type WorldContext, WorldgateError } from "worldgate/adapter";
import type { Api, Call } from "./api.js";
import { fromStatus } from "./budgets/reports.js";
import { Atlas } from "./planning/atlas.js";
import type { Settings } from "./settings.js";
import { CHARACTER, contentEntity, positionOf } from "./translate.js";
import { GameEvent, StatusReply, Tile } from "./wire.js";

const MAP_PAGE_SIZE = 10_000;
const EVENT_PAGE_SIZE = 100;
const MAX_EVENTS = 1000;

/** The cached map, with the active events laid over it. */
export class Geography {
  atlas = new Atlas([]);
  private readonly world: WorldContext<Settings>;
  private readonly api: Api;
  private readonly onChange: () => void;
  private base: Tile[] = [];
  private expiresAt = 0;
  /** The active events by tile id. Undefined until they are first read. */
  private events: Map<number, GameEvent> | undefined;
  private pushes = 0;

  constructor(world: WorldContext<Settings>, api: Api, onChange: () => void) {
    this.world = world;
    this.api = api;
    this.onChange = onChange;
  }

  /** Makes the next refresh read the whole map again. */
  expire(): void {
    this.expiresAt = 0;
  }

  async refresh(call: Call): Promise<void> {
    if (performance.now() >= this.expiresAt) await this.readMap(call);
    const { pushes } = this;
    const query = { size: EVENT_PAGE_SIZE };
    const events = await this.api.list("/events/active", GameEvent, { ...call, query });
    // Drop the reply if the socket pushed an event meanwhile, because the push may be newer.
    if (pushes === this.pushes || !this.events) this.setEvents(events);
  }

  pushEvent(event: GameEvent, active: boolean): void {
    this.pushes++;
    const others = [...(this.events?.values() ?? [])].filter(({ map }) => map.map_id !== event.map.map_id);
    this.setEvents(active ? [...others, event] : others);
  }

  private async readMap(call: Call): Promise<void> {
    const { budgets } = this.api;
    const { server_time, rate_limits = [] } = (await this.api.get("/", StatusReply, call)).data;
    budgets.clock.set(server_time);
    budgets.noteAll((bucket) => fromStatus(rate_limits, bucket));
    // Without `hide_event`, temporary events would be cached as part of the permanent map.
    const query = { size: MAP_PAGE_SIZE, hide_event: true };
    const tiles = await this.api.list("/maps", Tile, { ...call, query });
    if (tiles.length === 0) throw new WorldgateError("world_offline", "The game sent an empty map.");
    this.base = tiles;
    this.expiresAt = performance.now() + this.world.settings.mapRefreshMs;
    this.redraw();
  }

  private setEvents(active: GameEvent[]): void {
    const before = this.events;
    const now = new Map(active.slice(-MAX_EVENTS).map((event) => [event.map.map_id, event]));
    if (isDeepStrictEqual(before, now)) return;
    this.events = now;
    this.redraw();
    if (!before) return;
    this.announce("event_removed", before, now);
    this.announce("event_spawn", now, before);
  }

  private announce(type: string, these: Map<number, GameEvent>, except: Map<number, GameEvent>): void {
    for (const [id, { code, name, map, expiration }] of these) {
      if (except.get(id)?.code === code) continue;
      const { content } = map.interactions;
      this.world.view.native(type, { code, name, content, position: positionOf(map), expiration });
    }
  }

  private redraw(): void {
    const { view } = this.world;
    this.atlas = new Atlas([...this.base, ...[...(this.events?.values() ?? [])].map(({ map }) => map)]);
    const contents = this.atlas.tiles.flatMap(
      (tile) => contentEntity(tile, this.events?.get(tile.map_id)) ?? [],
    );
    view.setAreas(this.atlas.layers.map((id) => ({ id })));
    view.snapshot(contents, ({ type }) => type !== CHARACTER);
    this.onChange();
  }
}
