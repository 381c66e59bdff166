import { worldNow } from "../../simulation/clock.js";
import type { Clock } from "./clock.js";
import { type Galaxy, type Place, placesOf, type StarSystem } from "./galaxy.js";
import type { Message, Player, Trade } from "./records.js";
import type { Fields } from "./rules.js";

export const MAX_FUEL = 100;
export const MAX_HULL = 80;
export const HOLD = 50;
export const ORE = "iron_ore";
const RECENT_CHAT = 20;

/** The parts of the world that the functions in this file read. */
interface Scene {
  galaxy: Galaxy;
  clock: Clock;
  players: ReadonlyMap<string, Player>;
  messages: readonly Message[];
  trades: readonly Trade[];
  around(player: Player): Player[];
}

export function visibleTo(world: Scene, player: Player): Fields[] {
  return world
    .around(player)
    .filter(({ cloaked }) => !cloaked)
    .map(contactOf);
}

/** What an active scan shows of the cloaked ships at a player's place. */
export function cloakedNear(world: Scene, player: Player): Fields[] {
  return world
    .around(player)
    .filter(({ cloaked }) => cloaked)
    .map(({ id, username }) => ({ target_id: id, username, cloaked: true, revealed_info: ["username"] }));
}

export function contactOf({ id, username, docked, client, scripted, fight }: Player): Fields {
  return {
    player_id: id,
    username,
    ship_class: "skiff",
    in_combat: fight !== undefined,
    docked,
    offline: !client && !scripted,
  };
}

export function mapEntryOf(system: StarSystem): Fields {
  const { system_id, name, position, connections } = system;
  const visits = { online: 0, visited: false, visited_at: "" };
  return { system_id, name, position, connections, poi_count: placesOf(system).length, ...visits };
}

function placeOf(world: Scene, place: Place): Fields {
  const online = [...world.players.values()].filter((each) => each.client && each.place === place).length;
  return { ...place, has_base: place.base_id !== undefined, online, fuel_reserve: 0 };
}

/** The system and the place that a player is at. */
export function whereabouts(world: Scene, { system, place }: Player): Fields {
  const lane = ({ system_id, name, position }: StarSystem): Fields => ({
    system_id,
    name,
    distance: Math.round(Math.hypot(position.x - system.position.x, position.y - system.position.y)),
  });
  return {
    poi: placeOf(world, place),
    system: {
      id: system.system_id,
      name: system.name,
      police_level: 0,
      security_status: "Calm",
      is_stronghold: false,
      pois: placesOf(system).map((each) => placeOf(world, each)),
      connections: system.connections.map((id) => lane(world.galaxy.system(id))),
    },
  };
}

function locationOf(world: Scene, player: Player): Fields {
  const { system, place, transit, docked } = player;
  const inSystem = { system_id: system.system_id, system_name: system.name, connections: system.connections };
  if (transit) {
    const { type, arrivalTick } = transit;
    const heading =
      type === "jump"
        ? { transit_dest_system_id: transit.system.system_id }
        : { transit_dest_poi_id: transit.place.id };
    return {
      ...inSystem,
      ...heading,
      docked_at: null,
      in_transit: true,
      transit_type: type,
      transit_arrival_tick: arrivalTick,
    };
  }
  const patrol = {
    npc_id: `${place.id}_patrol`,
    name: "Patrol (simulated)",
    role: "police",
    empire: "solarian",
  };
  return {
    ...inSystem,
    poi_id: place.id,
    docked_at: docked ? place.base_id : null,
    resources: place === system.belt ? [{ item_id: ORE, richness: 50, remaining: 9000 }] : [],
    nearby_players: visibleTo(world, player),
    unknown_signature: cloakedNear(world, player).length > 0 || undefined,
    nearby_pirates: [],
    nearby_empire_npcs: place === system.station ? [patrol] : [],
  };
}

function shipOf({ id, fuel, speed, hull, ore }: Player): Fields {
  const fixed = { class_id: "skiff", name: "Skiff", max_hull: MAX_HULL, shield: 20, max_shield: 20 };
  return {
    id: `ship_${id}`,
    ...fixed,
    hull,
    cargo_used: ore,
    fuel,
    max_fuel: MAX_FUEL,
    speed,
    cargo_capacity: HOLD,
  };
}

export function statusOf(world: Scene, player: Player): Fields {
  const { id, username, empire, credits, ore, pending } = player;
  return {
    player: { id, username, empire, credits },
    ship: shipOf(player),
    modules: [],
    cargo: ore > 0 ? [{ item_id: ORE, item_name: "Iron Ore", quantity: ore }] : [],
    location: locationOf(world, player),
    missions: { active: [], max_missions: 5 },
    queue: { has_pending: pending !== undefined },
    skills: {},
  };
}

export function historyEntryOf({ wire, sentAt }: Message): Fields {
  return { ...wire, timestamp_utc: sentAt };
}

export function loginOf(world: Scene, player: Player): Fields {
  const { id, username, empire, credits, system, place } = player;
  const recent = world.messages.filter(({ recipients }) => recipients.includes(player)).slice(-RECENT_CHAT);
  return {
    player: { id, username, empire, credits, current_system: system.system_id, current_poi: place.id },
    ship: shipOf(player),
    ...whereabouts(world, player),
    recent_chat: recent.map(historyEntryOf),
    unread_chat: { system: 0, local: 0, faction: 0, private: player.unread },
    pending_trades: world.trades
      .filter(({ from, to }) => from === player || to === player)
      .map(({ wire }) => wire),
  };
}

export function welcomeOf({ clock }: Scene): Fields {
  return {
    version: "0.530.1",
    release_date: "2026-07-18",
    release_notes: [],
    tick_rate: clock.tickMs / 1000,
    current_tick: clock.tick,
    server_time: Math.floor(worldNow() / 1000),
    game_info: "A simulation of SpaceMolt",
    website: "",
    help_text: "Log in or register.",
    terms: "",
  };
}
