import { type Destination, type Position, type Route, WorldgateError } from "worldgate/adapter";
import { type Atlas, findRoute } from "./atlas.js";
import type { Pilot } from "./pilot.js";
import { positionOf } from "./translate.js";

const TRAVEL_FUEL_PER_AU = 0.07;

export interface Leg {
  kind: "undock" | "jump" | "travel";
  to: Position;
  /** What the game's command takes. */
  id?: string;
  /** Unknown for travel in a system that the ship has not reached yet. */
  ticks?: number;
}

interface Plan {
  legs: Leg[];
  jumpFuel: number;
  travelFuel: number;
  fuelHeld: number | undefined;
  tolls: number;
}

/** The id of the system, place or base that a destination means. */
async function targetOf(pilot: Pilot, atlas: Atlas, { x, y, area, entity }: Destination): Promise<string> {
  if (entity) return entity.position?.place ?? entity.id;
  const system = area === undefined ? pilot.position.area : ((await atlas.systemId(pilot, area)) ?? area);
  if (x === undefined) return system;
  const poi = pilot.pois.find(({ position }) => position?.x === x && position.y === y);
  if (poi && system === pilot.position.area) return poi.id;
  const detail =
    "Ships fly between named places only. Move to {entity} for a place, or to {area} for a system.";
  throw new WorldgateError("unreachable", detail, { field: "to" });
}

export async function planJourney(pilot: Pilot, atlas: Atlas, to: Destination): Promise<Plan> {
  const found = await findRoute(pilot, await targetOf(pilot, atlas, to));
  const { position: here, state } = pilot;
  const speed = Math.max(1, state.sections.ship?.speed ?? 1);
  // The first step is the system that the ship is in.
  const hops = (found.route ?? []).filter(({ system_id }, index) => index > 0 || system_id !== here.area);
  const legs: Leg[] = hops.map(({ system_id, via_wormhole, entrance_poi }) => ({
    kind: "jump",
    to: { area: system_id },
    id: (via_wormhole && entrance_poi) || system_id,
    ticks: Math.max(1, 7 - speed),
  }));

  const perJump = found.fuel_per_jump ?? 0;
  const id = found.target_poi;
  let travelFuel = 0;
  if (id !== undefined && (hops.length > 0 || id !== here.place)) {
    const end = positionOf(
      hops.at(-1)?.system_id ?? here.area,
      pilot.pois.find((poi) => poi.id === id) ?? { id },
    );
    const distance = distanceBetween(here, end);
    const ticks = distance === undefined ? undefined : Math.max(1, Math.ceil(distance / speed));
    legs.push({ kind: "travel", to: end, id, ticks });
    travelFuel = Math.max(1, Math.ceil(perJump * (distance ?? 0) * TRAVEL_FUEL_PER_AU));
  }
  if (legs.length > 0 && state.sections.location?.docked_at)
    legs.unshift({ kind: "undock", to: here, ticks: 1 });
  return {
    legs,
    jumpFuel: hops.length === 0 ? 0 : (found.estimated_fuel ?? perJump * hops.length),
    travelFuel,
    fuelHeld: found.fuel_available,
    tolls: hops.reduce((sum, { gate_toll = 0 }) => sum + gate_toll, 0),
  };
}

function distanceBetween(a: Position, b: Position): number | undefined {
  if (a.x === undefined || a.y === undefined || b.x === undefined || b.y === undefined) return undefined;
  return Math.hypot(a.x - b.x, a.y - b.y);
}

export function secondsFor({ connection }: Pilot, legs: Leg[]): number {
  return (legs.reduce((sum, { ticks = 1 }) => sum + ticks, 0) * connection.tickMs) / 1000;
}

export function describePlan(pilot: Pilot, { legs, jumpFuel, travelFuel, tolls }: Plan): Route {
  return {
    legs: legs.map((leg) => ({ kind: leg.kind, to: leg.to, seconds: leg.ticks && secondsFor(pilot, [leg]) })),
    seconds: secondsFor(pilot, legs),
    costs: { fuel: jumpFuel + travelFuel, ...(tolls > 0 && { credits: tolls }) },
  };
}
