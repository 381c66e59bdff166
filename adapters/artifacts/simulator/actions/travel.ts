import { z } from "zod";
import type { Hero } from "../hero.js";
import { type MapTile, type Rule, refuse } from "../types.js";
import { bodyOf, type Rules, type Turn } from "./turn.js";

const Destination = z.union([z.object({ map_id: z.int() }), z.object({ x: z.int(), y: z.int() })]);
const UNMET = "The character does not meet the required conditions.";

const admits = (tile: MapTile, hero: Hero): boolean =>
  (tile.access.conditions ?? []).every((rule) => hero.meets(rule));
const isRestricted = (tile: MapTile): boolean => tile.access.type === "restricted";

function charge(hero: Hero, rules: Rule[]): void {
  if (rules.some((rule) => rule.operator !== "cost" && !hero.meets(rule))) refuse(496, UNMET);
  const costs = rules.filter(({ operator }) => operator === "cost");
  const items = costs
    .filter(({ code }) => code !== "gold")
    .map(({ code, value }) => ({ code, quantity: value }));
  hero.bag.require(items);
  hero.pay(costs.reduce((sum, { code, value }) => sum + (code === "gold" ? value : 0), 0));
  hero.bag.remove(items);
}

/** The shortest walk, including the tile that it starts on. */
function walk({ realm, hero }: Turn, start: MapTile, end: MapTile): MapTile[] {
  const walks = new Map([[start, [start]]]);
  for (const [{ layer, x, y }, tiles] of walks) {
    const around = [-1, 1].flatMap((d) => [
      realm.find({ layer, x: x + d, y }),
      realm.find({ layer, x, y: y + d }),
    ]);
    for (const tile of around) {
      if (!tile || walks.has(tile) || tile.access.type === "blocked") continue;
      if (isRestricted(tile) === isRestricted(start) && admits(tile, hero)) walks.set(tile, [...tiles, tile]);
    }
  }
  return walks.get(end) ?? refuse(595, "No path available to the destination map.");
}

export const travel: Rules = {
  move(turn) {
    const { realm, hero } = turn;
    const wanted = bodyOf(turn, Destination);
    const place =
      "map_id" in wanted
        ? realm.map.find(({ map_id }) => map_id === wanted.map_id)
        : { ...hero.at, ...wanted };
    const destination = realm.tile(place ?? refuse(404, "Map not found."));
    const start = realm.tile(hero.at);
    if (destination === start) refuse(490, "The character is already at the destination.");
    if (destination.access.type === "blocked" || (isRestricted(destination) && !isRestricted(start))) {
      refuse(596, "The map is blocked and cannot be accessed.");
    }
    if (!admits(destination, hero)) refuse(496, UNMET);
    const tiles = walk(turn, start, destination);
    charge(
      hero,
      tiles.slice(1).flatMap(({ access }) => access.conditions ?? []),
    );
    hero.at = destination;
    const path = tiles.map(({ x, y }) => [x, y]);
    return { reason: "movement", seconds: 5 * (path.length - 1), data: { destination, path } };
  },

  transition({ realm, hero }) {
    const transition = realm.tile(hero.at).interactions.transition ?? refuse(404, "Transition not found.");
    const destination = realm.tile(transition);
    charge(hero, [...(transition.conditions ?? []), ...(destination.access.conditions ?? [])]);
    hero.at = destination;
    return { reason: "transition", seconds: 5, data: { destination, transition } };
  },
};
