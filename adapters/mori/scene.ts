import { type Area, type Position, parseEach, type Scope } from "worldgate/adapter";
import type { Tiles } from "./ground.js";
import { Landing } from "./landing.js";
import { botId, droppedEntity, MENU, playerEntity, tileAt } from "./translate.js";
import { Dropped, type FeedEvent, Player, type State } from "./wire.js";

const MAX_PLAYERS = 1000;
const MAX_VISITED = 10;

/** Where one bot is and what is around it, kept in its avatar's view. */
export class Scene {
  /** The area is "" while the bot is disconnected. There is no tile until the game has placed the bot. */
  position: Position = { area: "" };
  /** The current world's tiles, once a state has given them. */
  tiles: Tiles | undefined;
  dropped: Dropped[] = [];
  private readonly landing = new Landing();
  private readonly scope: Scope;
  private readonly isAvatar: (id: string) => boolean;
  private readonly players = new Map<number, Player>();
  private readonly visited = new Map<string, Area>();
  private name: string;
  private gems: number | undefined;
  private itemNames: Record<string, string> = {};
  private placedAt = 0;

  constructor(scope: Scope, name: string, isAvatar: (id: string) => boolean) {
    this.scope = scope;
    this.name = name;
    this.isAvatar = isAvatar;
  }

  get inWorld(): boolean {
    return this.position.area !== "" && this.position.area !== MENU;
  }

  /** Whether the bot is in a world, but the game has not yet given its position there. */
  get unplaced(): boolean {
    return this.inWorld && !this.landing.landed;
  }

  /** The current world's size, once a state has given it. */
  get bounds(): Area | undefined {
    return this.visited.get(this.position.area);
  }

  /** Takes the bot's place from a reply, unless a later request has been answered first. */
  place(world: string, x: number, y: number, askedAt: number): void {
    if (askedAt < this.placedAt) return;
    this.enter(world, askedAt);
    this.placedAt = askedAt;
    this.landing.note({ x, y });
    if (this.inWorld && this.landing.landed) this.position = tileAt(world, x, y);
  }

  load(state: State, itemNames: Record<string, string>, askedAt: number): void {
    this.name = state.username;
    this.gems = state.gems;
    this.itemNames = itemNames;
    this.place(state.world_name, state.pos_x, state.pos_y, askedAt);
    // At the menu, a state still holds the last world's players and tiles.
    if (!this.inWorld || state.world_name !== this.position.area) return;

    if (this.unplaced) this.land(state);
    this.players.clear();
    for (const player of parseEach(this.scope, Player, state.players)) this.add(player);
    this.dropped = parseEach(this.scope, Dropped, state.objects);
    const { world_name: id, world_width, world_height, tiles } = state;
    this.tiles = { world_width, world_height, tiles };
    this.visited.delete(id);
    this.visited.set(id, { id, width: world_width, height: world_height });
    const [oldest = id] = this.visited.keys();
    if (this.visited.size > MAX_VISITED) this.visited.delete(oldest);
  }

  /** Applying an event twice does no harm. */
  apply({ event, data }: FeedEvent): void {
    if (event === "BotWorld") this.enter(data.world_name, performance.now());
    if (event === "PlayerLeave") this.players.delete(data.net_id);
    if (event === "PlayerSpawn") this.add({ ...data, pos_x: data.x, pos_y: data.y });
    if (event !== "PlayerMove") return;
    const player = this.players.get(data.net_id);
    if (player) this.add({ ...player, pos_x: data.x, pos_y: data.y });
  }

  /** `withItems` may be false where only players can have changed. */
  publish(withItems: boolean): void {
    const { view } = this.scope;
    const { position, name, gems } = this;
    const { area } = position;
    const items = withItems ? this.dropped : [];
    view.snapshot(
      [
        ...[...this.players.values()].map((player) => playerEntity(area, player, this.isAvatar)),
        ...items.map((item) => droppedEntity(area, item, this.itemNames[item.item_id])),
        {
          id: botId(name),
          kind: "bot",
          type: "player",
          name,
          position: area === "" ? undefined : position,
          props: { gems },
        },
      ],
      (held) => withItems || held.kind !== "object" || held.position?.area !== area,
    );
    view.setAreas([...this.visited.values()]);
    view.setExits([...this.visited.keys()].filter((id) => id !== area).map((id) => ({ area: id })));
  }

  private land({ world_name: world, pos_x: x, pos_y: y, console: lines }: State): void {
    this.landing.read({ x, y }, lines);
    // A list that is still on its way may hold the old coordinates.
    if (this.landing.landed) this.place(world, x, y, performance.now());
  }

  private add(player: Player): void {
    const fits = this.players.has(player.net_id) || this.players.size < MAX_PLAYERS;
    if (this.inWorld && fits) this.players.set(player.net_id, player);
  }

  /** Mori sends no leave events for the world left behind. */
  private enter(world: string, at: number): void {
    if (world === this.position.area) return;
    this.position = { area: world };
    this.placedAt = at;
    this.landing.enterWorld();
    this.players.clear();
    this.dropped = [];
    this.tiles = undefined;
  }
}
