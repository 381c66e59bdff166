import type { Entity } from "worldgate/adapter";

export const MINED: readonly string[] = ["asteroid_belt", "asteroid", "ice_field", "gas_cloud"];

/** What can be done at a place, starting with the command, or what sort of ship someone is. */
export function offerOf({ kind, type, props }: Entity): string | undefined {
  if (kind !== "place") {
    const states = ["boss", "docked", "offline", "inCombat", "cloaked"].filter((state) => props[state]);
    const sort = type === "player" ? props.ship : (props.role ?? props.species ?? type);
    return [...(sort ? [sort] : []), ...states].join(", ") || undefined;
  }
  // The game names a place's resources only to a ship that is there.
  const mining = Array.isArray(props.resources)
    ? `mine: ${props.resources.join(", ")}`
    : MINED.includes(type) && "mine";
  return [props.base && "dock, then sell or refuel", mining].filter(Boolean).join("; ") || undefined;
}
