import type { EntityInput, EntityKind, Position } from "worldgate/adapter";
import type { Neighbour } from "./feed.js";
import type { Fields, Poi, Sections } from "./wire.js";

/** Drops undefined and false values, to keep a look short. */
function brief(props: Fields): Fields {
  return Object.fromEntries(
    Object.entries(props).filter(([, value]) => value !== undefined && value !== false),
  );
}

export function positionOf(area: string, poi: Pick<Poi, "id" | "position">): Position {
  return { area, ...poi.position, place: poi.id };
}

export function selfEntity(
  id: string,
  { player, ship, cargo, location }: Sections,
  position: Position,
): EntityInput {
  const heading = location?.transit_dest_poi_id ?? location?.transit_dest_system_id ?? "unknown";
  return {
    id,
    kind: "bot",
    type: "player",
    name: player?.username,
    position,
    props: brief({
      credits: player?.credits,
      empire: player?.empire,
      ship: ship?.class_id,
      fuel: ship?.fuel,
      maxFuel: ship?.max_fuel,
      hull: ship?.hull,
      maxHull: ship?.max_hull,
      shield: ship?.shield,
      cargo: cargo && Object.fromEntries(cargo.map(({ item_id, quantity }) => [item_id, quantity])),
      cargoCapacity: ship?.cargo_capacity,
      system: location?.system_name,
      security: location?.security_status,
      dockedAt: location?.docked_at,
      inTransitTo: location?.in_transit && heading,
    }),
  };
}

export function placeEntity(area: string, poi: Poi, location: Sections["location"]): EntityInput {
  const deposits = location?.poi_id === poi.id ? (location.resources ?? []) : [];
  return {
    id: poi.id,
    kind: "place",
    type: poi.type,
    name: poi.name,
    position: positionOf(area, poi),
    props: brief({
      base: poi.base_id,
      resources: deposits.length > 0 && deposits.map(({ item_id }) => item_id),
    }),
  };
}

export function neighbourEntity(
  neighbour: Neighbour,
  playerKind: EntityKind,
  position: Position,
): EntityInput {
  const { id, type, username, name, role, tier, species, hull, docked, offline, cloaked } = neighbour;
  const { ship_class: ship, faction_tag: faction, in_combat: inCombat, is_boss: boss } = neighbour;
  return {
    id,
    kind: type === "player" ? playerKind : "npc",
    type,
    name: username ?? name,
    position,
    props: brief({ ship, faction, role, tier, species, hull, boss, inCombat, docked, offline, cloaked }),
  };
}
