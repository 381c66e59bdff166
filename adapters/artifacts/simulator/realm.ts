import { worldNow } from "../../simulation/clock.js";
import { HOME_ITEMS, homeMap } from "./content.js";
import { Account, Hero } from "./hero.js";
import { type Item, type Json, type MapTile, type Order, type Place, refuse } from "./types.js";

const EVENT_MINUTES = 60;

export interface RealmOptions {
  map?: MapTile[];
  items?: Item[];
  /** How many times faster than the game its cooldowns pass. */
  speed?: number;
  /** How far its clock is ahead of this machine's. */
  skewMs?: number;
}

interface ActiveEvent extends Json {
  map: MapTile;
}

/** The state of the simulated game. Tests steer it directly. */
export class Realm {
  speed: number;
  skewMs: number;
  readonly map: MapTile[];
  readonly items: Item[];
  readonly heroes = new Set<Hero>();
  readonly events = new Map<number, ActiveEvent>();
  readonly orders = new Map<string, Order>();
  /** Sends a socket frame to everyone, or to one account. */
  publish: (type: string, data: unknown, only?: Account) => void = () => {};
  private readonly places: Map<string, MapTile>;

  constructor({ map = homeMap(), items = HOME_ITEMS, speed = 1, skewMs = 0 }: RealmOptions) {
    this.map = map;
    this.items = items;
    this.speed = speed;
    this.skewMs = skewMs;
    this.places = new Map(map.map((tile) => [[tile.layer, tile.x, tile.y].join(), tile]));
  }

  now(): number {
    return worldNow() + this.skewMs;
  }

  timestamp(laterMs = 0): string {
    return new Date(this.now() + laterMs).toISOString();
  }

  /** The tile as it is now, with any event on it. */
  find({ layer, x, y }: Omit<Place, "map_id">): MapTile | undefined {
    const tile = this.places.get([layer, x, y].join());
    return tile && (this.events.get(tile.map_id)?.map ?? tile);
  }

  tile(place: Omit<Place, "map_id">): MapTile {
    return this.find(place) ?? refuse(404, "Map not found.");
  }

  item(code: string): Item {
    return this.items.find((item) => item.code === code) ?? refuse(404, "Item not found.");
  }

  hero(name: string): Hero | undefined {
    return [...this.heroes].find((hero) => hero.name === name);
  }

  accountWith(token: unknown): Account | undefined {
    return [...this.heroes].find(({ account }) => account.token === token)?.account;
  }

  /** A new character at the spawn, on an account of its own unless one is given. */
  addHero(name: string, account: Account = new Account(`${name}_account`)): Hero {
    const hero = new Hero(name, account, this.tile({ layer: "overworld", x: 0, y: 0 }));
    this.heroes.add(hero);
    return hero;
  }

  startEvent(code: string, place: Place, interactions: Partial<MapTile["interactions"]>): void {
    const previous_map = this.tile(place);
    const map = { ...previous_map, interactions: { ...previous_map.interactions, ...interactions } };
    const times = { created_at: this.timestamp(), expiration: this.timestamp(EVENT_MINUTES * 60_000) };
    const event = { name: code, code, map, previous_map, duration: EVENT_MINUTES, ...times };
    this.events.set(map.map_id, event);
    this.publish("event_spawn", event);
  }

  endEvent({ map_id }: Place): void {
    const event = this.events.get(map_id);
    if (this.events.delete(map_id)) this.publish("event_removed", event);
  }
}
