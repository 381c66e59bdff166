import { type EntityInput, WorldgateError } from "worldgate/adapter";
import { type Atlas, findRoute } from "./atlas.js";
import type { Pilot } from "./pilot.js";
import { positionOf } from "./translate.js";
import type { Poi } from "./wire.js";

const MAX_SUGGESTED = 10;

/** Most of the game's ids are a name written this way. */
const asId = (name: string): string =>
  name
    .trim()
    .toLowerCase()
    .replaceAll("'", "")
    .replace(/[\s-]+/g, "_");

const systemEntity = (id: string, name?: string): EntityInput => ({
  id,
  kind: "zone",
  type: "system",
  name,
  position: { area: id },
});

const poiEntity = (area: string, poi: Poi): EntityInput => ({
  id: poi.id,
  kind: "place",
  type: poi.type,
  name: poi.name,
  position: positionOf(area, poi),
});

function visitedPlaces({ visited }: Pilot, fits: (name: string) => boolean): EntityInput[] {
  return [...visited].flatMap(([area, pois]) =>
    pois
      .filter(({ name, base_name }) => [name, base_name].some((each) => each && fits(each.toLowerCase())))
      .map((poi) => poiEntity(area, poi)),
  );
}

function onlyOf(found: EntityInput[], reference: string): EntityInput | undefined {
  if (found.length <= 1) return found[0];
  const ids = found.slice(0, MAX_SUGGESTED).map(({ id }) => JSON.stringify(id));
  const detail = `${JSON.stringify(reference)} could mean ${found.length} places. Use an id: ${ids.join(", ")}.`;
  throw new WorldgateError("invalid_request", detail, { field: "to.entity" });
}

/** The nearest such place in the ship's system. */
export function nearest({ pois, position: here }: Pilot, fits: (poi: Poi) => boolean): Poi | undefined {
  const distance = ({ position }: Poi): number =>
    Math.hypot((position?.x ?? 0) - (here.x ?? 0), (position?.y ?? 0) - (here.y ?? 0));
  return pois.filter(fits).sort((a, b) => distance(a) - distance(b))[0];
}

/** Finds a place by type, so that a plan can name one in an unseen system. Any base counts as a "station". */
function nearestOfType(pilot: Pilot, type: string): EntityInput | undefined {
  const poi = nearest(
    pilot,
    (each) => each.type === type || (type === "station" && each.base_id !== undefined),
  );
  return poi && poiEntity(pilot.position.area, poi);
}

/**
 * Asks the game which of the ids exists. Only a refusal rules one out; other errors are left to the journey,
 * which can wait and ask again.
 */
async function askGame(pilot: Pilot, ids: string[]): Promise<EntityInput | WorldgateError | undefined> {
  let refusal: WorldgateError | undefined;
  for (const id of new Set(ids)) {
    const answer: unknown = await findRoute(pilot, id).catch((error: unknown) => error);
    if (!WorldgateError.is(answer, "unreachable")) return { id, kind: "place", type: "poi" };
    // Prefer a refusal without an error code: it is about a place that exists, so it is more useful.
    if (!refusal || answer.extras.native === undefined) refusal = answer;
  }
  return refusal;
}

async function startingWith(pilot: Pilot, atlas: Atlas, wanted: string): Promise<EntityInput[]> {
  const systems = (await atlas.chart(pilot))
    .filter(({ name }) => name?.toLowerCase().startsWith(wanted))
    .map(({ system_id, name }) => systemEntity(system_id, name));
  // Places are often named after their system, which must not make its own name ambiguous.
  const places = visitedPlaces(pilot, (name) => name.startsWith(wanted)).filter(
    ({ position }) => !systems.some(({ id }) => id === position?.area),
  );
  return [...systems, ...places];
}

/** A system, or a place or base out of sight. What is in sight is left to the views. */
export async function findDestination(
  pilot: Pilot,
  atlas: Atlas,
  reference: string,
): Promise<EntityInput | undefined> {
  const wanted = reference.toLowerCase();
  const seen = [...pilot.avatar.view.all()];
  if (seen.some(({ id, name }) => id === reference || name?.toLowerCase() === wanted)) return undefined;
  const system = await atlas.systemId(pilot, reference);
  if (system) return systemEntity(system);
  const named = visitedPlaces(pilot, (name) => name === wanted);
  const known = nearestOfType(pilot, asId(reference)) ?? (named.length === 1 ? named[0] : undefined);
  if (known) return known;

  const answer = await askGame(pilot, [reference, asId(reference)]);
  if (!WorldgateError.is(answer)) return answer;
  if (seen.some(({ name }) => name?.toLowerCase().startsWith(wanted))) return undefined;
  const only = onlyOf(await startingWith(pilot, atlas, wanted), reference);
  if (only) return only;
  throw answer;
}
