import { z } from "zod";
import { type Place, placesOf, type StarSystem } from "./galaxy.js";
import { type Operation, operation } from "./queries.js";
import type { Player } from "./records.js";
import { type Fields, Refusal } from "./rules.js";
import { HOLD, MAX_FUEL, ORE } from "./shapes.js";
import type { World } from "./world.js";

const ORE_PRICE = 4;
const ORE_PER_TICK = 5;

export interface Effect {
  /** The sections of the state that the delta holds. */
  sections: string[];
  details?: Fields;
  /** Set for a flight, whose outcome comes on arrival. */
  flight?: { type: "travel" | "jump"; system: StarSystem; place: Place; ticks: number };
}

function requireDocked(player: Player): void {
  if (!player.docked) throw new Refusal("not_docked", "You must be docked");
}

function burn(player: Player, fuel: number): void {
  if (player.fuel < fuel)
    throw new Refusal("no_fuel", `That takes ${fuel} fuel, and you have ${player.fuel}`);
  player.fuel -= fuel;
}

function travel(_world: World, player: Player, { id }: { id: string }): Effect {
  const { system, place: from, speed } = player;
  const place = placesOf(system).find((each) => each.id === id);
  if (!place || place === from) throw new Refusal("invalid_poi", "That is not another place in this system");
  const distance = Math.hypot(place.position.x - from.position.x, place.position.y - from.position.y);
  burn(player, Math.ceil(speed * distance * 0.07));
  const crowd = {
    online_players: [],
    online_players_count: 0,
    online_players_truncated: false,
    offline_collapsed: 0,
  };
  return {
    sections: ["ship", "location", "queue"],
    details: { action: "arrived", poi: place.name, poi_id: place.id, ...crowd },
    flight: { type: "travel", system, place, ticks: Math.max(1, Math.ceil(distance / speed)) },
  };
}

function jump({ galaxy }: World, player: Player, { id }: { id: string }): Effect {
  const from = player.system;
  // A wormhole's mouth is at the star.
  const target = id === from.star.id ? from.wormhole : from.connections.find((each) => each === id);
  if (!target) throw new Refusal("not_connected", "No lane leads there from here");
  const system = galaxy.system(target);
  const { toll = 0, name, star } = system;
  if (player.credits < toll) throw new Refusal("insufficient_credits", "You cannot pay the gate's toll");
  burn(player, player.speed);
  player.credits -= toll;
  return {
    sections: ["player", "ship", "location", "queue"],
    details: { action: "jumped", system: name, system_id: target, from_system: from.name, navigation_xp: 0 },
    flight: { type: "jump", system, place: star, ticks: Math.max(1, 7 - player.speed) },
  };
}

function setDocked(world: World, player: Player, docked: boolean): Effect {
  player.docked = docked;
  world.announce(player);
  return { sections: ["location", "queue"] };
}

/** The commands that are queued and take effect on the next tick, by `tool/action`. */
export const MUTATIONS: Record<string, Operation<Effect>> = {
  "spacemolt/travel": operation("Fly to a place in this system", { id: z.string() }, travel),
  "spacemolt/jump": operation("Jump to a neighbouring system", { id: z.string() }, jump),
  "spacemolt/dock": operation("Dock at the base here", {}, (world, player) => {
    if (player.docked) throw new Refusal("docked", "You are docked already");
    if (!player.place.base_id) throw new Refusal("no_base", "There is no base here");
    return setDocked(world, player, true);
  }),
  "spacemolt/undock": operation("Leave the base", {}, (world, player) => {
    requireDocked(player);
    return setDocked(world, player, false);
  }),
  "spacemolt/mine": operation("Mine ore at an asteroid belt", {}, (_world, player) => {
    if (player.place !== player.system.belt)
      throw new Refusal("invalid_poi", "There is nothing to mine here");
    if (player.ore + ORE_PER_TICK > HOLD) throw new Refusal("no_cargo_space", "The hold is full");
    player.ore += ORE_PER_TICK;
    const deposit = { resource_id: ORE, remaining: 9000, remaining_display: "9000 units" };
    player.client?.send("mining_yield", { kind: "yield", quantity: ORE_PER_TICK, ...deposit });
    return { sections: ["ship", "cargo", "queue"] };
  }),
  "spacemolt/sell": operation(
    "Sell cargo, while docked",
    { id: z.string(), quantity: z.int().min(1) },
    (_world, player, { id, quantity }) => {
      requireDocked(player);
      if (id !== ORE || quantity > player.ore)
        throw new Refusal("invalid_target", "You do not carry that much of it");
      // A sale that finds too few buyers still succeeds.
      const { system } = player;
      const sold = Math.min(quantity, system.demand ?? quantity);
      const earned = sold * ORE_PRICE;
      if (system.demand !== undefined) system.demand -= sold;
      player.ore -= sold;
      player.credits += earned;
      const fills = sold > 0 ? [{ price_each: ORE_PRICE, quantity: sold, subtotal: earned }] : [];
      const sale = { quantity_sold: sold, unsold: quantity - sold || undefined, total_earned: earned, fills };
      return {
        sections: ["player", "ship", "cargo", "queue"],
        details: { action: "sell", item: "Iron Ore", item_id: ORE, ...sale, level_up: false, xp_gained: 0 },
      };
    },
  ),
  "spacemolt/refuel": operation(
    "Buy fuel, while docked",
    { quantity: z.int().min(1).optional() },
    (_world, player, { quantity = MAX_FUEL }) => {
      requireDocked(player);
      const fuel = Math.min(quantity, MAX_FUEL - player.fuel);
      if (player.credits < fuel) throw new Refusal("no_credits", "You cannot pay for that much fuel");
      player.fuel += fuel;
      player.credits -= fuel;
      return {
        sections: ["player", "ship", "queue"],
        details: { action: "refuel", source: "station", fuel, cost: fuel },
      };
    },
  ),
};
