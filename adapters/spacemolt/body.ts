import type { Body } from "worldgate/adapter";
import type { Fields, Sections } from "./wire.js";

export function bodyOf(
  { player, ship, cargo = [], location }: Sections,
  sensed: { in_battle: boolean; unknown_signature: boolean },
): Body {
  const vitals: [name: string, value: number | undefined, max?: number | undefined][] = [
    ["health", ship?.hull, ship?.max_hull],
    ["shield", ship?.shield, ship?.max_shield],
    ["fuel", ship?.fuel, ship?.max_fuel],
    ["money", player?.credits],
    ["load", ship?.cargo_used, ship?.cargo_capacity],
  ];
  const conditions = {
    docked: location?.docked_at,
    in_transit: location?.in_transit,
    ...sensed,
    cloaked: player?.is_cloaked,
  };
  return {
    vitals: Object.fromEntries(
      vitals.flatMap(([name, value, max]) => (value === undefined ? [] : [[name, { value, max }]])),
    ),
    inventory: cargo.map(({ item_id, item_name, quantity }) => ({
      item: item_id,
      name: item_name,
      count: quantity,
    })),
    conditions: Object.entries(conditions).flatMap(([name, holds]) => (holds ? name : [])),
  };
}

function holdingsOf({ player, ship, cargo = [] }: Sections): Map<string, number> {
  return new Map([
    ["money", player?.credits ?? 0],
    ["fuel", ship?.fuel ?? 0],
    ...cargo.map(({ item_id, quantity }): [string, number] => [item_id, quantity]),
  ]);
}

function risen(from: Map<string, number>, to: Map<string, number>): Fields | undefined {
  const rises = [...to]
    .map(([name, amount]): [string, number] => [name, amount - (from.get(name) ?? 0)])
    .filter(([, rise]) => rise > 0);
  return rises.length > 0 ? Object.fromEntries(rises) : undefined;
}

/** How money, fuel and cargo have changed. Many outcomes, such as that of mining, say nothing themselves. */
export function balanceOf(before: Sections, after: Sections): Fields {
  const [old, now] = [holdingsOf(before), holdingsOf(after)];
  return { gained: risen(old, now), spent: risen(now, old) };
}
