import { randomUUID } from "node:crypto";
import { pushBounded } from "../../simulation/bounded.js";
import { worldNow } from "../../simulation/clock.js";
import type { Player, Trade } from "./records.js";
import { ORE } from "./shapes.js";
import type { World } from "./world.js";

// These are the things that other players, and the game itself, do to a player unasked.

const MAX_TRADES = 100;
const OFFER_LASTS_MS = 300_000;

/** Offers credits for ore. */
export function offerTrade(world: World, from: Player, to: Player, credits: number, ore: number): Trade {
  const terms = {
    offerer_id: from.id,
    offer_credits: credits,
    offer_items: [],
    request_credits: 0,
    request_items: [{ item_id: ORE, quantity: ore }],
    expires_at: new Date(worldNow() + OFFER_LASTS_MS).toISOString(),
  };
  const id = randomUUID();
  const filing = { target_id: to.id, poi_id: from.place.id, created_at: new Date(worldNow()).toISOString() };
  const trade = { id, from, to, credits, ore, wire: { id, status: "pending", ...terms, ...filing } };
  pushBounded(world.trades, trade, MAX_TRADES);
  to.client?.send("trade_offer_received", { trade_id: id, offerer_name: from.username, ...terms });
  return trade;
}

/** Ends a trade. Only the other player is told, and the push has no state delta. */
export function endTrade(world: World, trade: Trade, how: "complete" | "declined" | "cancelled"): void {
  const { id, from, to, credits, ore } = trade;
  world.trades = world.trades.filter((each) => each !== trade);
  if (how === "complete") {
    Object.assign(from, { credits: from.credits - credits, ore: from.ore + ore });
    Object.assign(to, { credits: to.credits + credits, ore: to.ore - ore });
  }
  const [told, other] = how === "cancelled" ? [to, from] : [from, to];
  told.client?.send(`trade_${how}`, { trade_id: id, message: `The trade with ${other.username} is ${how}.` });
}

export function warnOfRent({ client, system }: Player, credits_owed: number): void {
  const { base_id, name } = system.station;
  const message = `You owe ${credits_owed} credits of rent at ${name}.`;
  client?.send("facility_rent_warning", { base_id, base_name: name, credits_owed, message });
}

export function capture(world: World, player: Player, captor: Player): void {
  const news = {
    ...{ captor_id: captor.id, captor_username: captor.username, ship_class: "skiff" },
    ...{ former_owner_id: player.id, former_owner_username: player.username, tick: world.clock.tick },
  };
  for (const { client } of [player, captor]) client?.send("ship_captured", news);
  player.ore = 0;
  world.sendHome(player, "ship_captured");
}

export function warpHome(world: World, player: Player): void {
  const home_base = world.galaxy.home.station.name;
  player.client?.send("ok", { type: "emergency_warp_stabilizer_activated", home_base, hull: player.hull });
  world.sendHome(player, "emergency_warp_stabilizer");
}

export function strand(world: World, player: Player): void {
  player.client?.send("ok", { action: "passenger_stranded" });
  world.sendHome(player, "passenger_stranded");
}

/** Takes a player out of plain sight. Only an active scan shows who it is. */
export function cloak(world: World, player: Player): void {
  player.cloaked = true;
  world.announce(player, { nearby_departed: [player.id] });
}

/** Ends an active scan, as running out of fuel does. */
export function stopScan(world: World, player: Player): void {
  player.scanning = false;
  world.show(player, {});
}
