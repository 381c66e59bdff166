import { WorldgateError } from "worldgate/adapter";
import { nearest } from "./destinations.js";
import { MINED } from "./offers.js";
import type { Pilot } from "./pilot.js";
import type { Poi } from "./wire.js";

interface Need {
  what: string;
  fits(poi: Poi): boolean;
  /** The type of place that a move finds in any system. */
  type: string;
}

/** The commands that work only at some places. */
export const NEEDS: ReadonlyMap<string, Need> = new Map<string, Need>([
  [
    "spacemolt/mine",
    { what: "place to mine", type: "asteroid_belt", fits: ({ type }) => MINED.includes(type) },
  ],
  ["spacemolt/dock", { what: "base", type: "station", fits: ({ base_id }) => base_id !== undefined }],
]);

/**
 * Adds to a refusal the move that would fix it. The game does not publish these error codes, so the ship's
 * position decides.
 */
export function withDirections(pilot: Pilot, command: string, error: unknown): unknown {
  const need = NEEDS.get(command);
  if (!need || !WorldgateError.is(error, "refused") || error.extras.native === "combat_interrupt")
    return error;
  const { pois, state } = pilot;
  const here = pois.find(({ id }) => id === state.poi);
  const hasDeposits = command === "spacemolt/mine" && state.sections.location?.resources?.length;
  if (!here || need.fits(here) || hasDeposits) return error;
  const place = nearest(pilot, need.fits);
  const advice = place
    ? `The nearest ${need.what} is ${place.name ?? place.id}. Move with ${JSON.stringify({ to: { entity: place.id } })}, then try again.`
    : `This system shows no ${need.what}. Move to another system by an exit, then to the entity ${need.type}.`;
  return new WorldgateError("refused", `${error.message} ${advice}`, error.extras);
}
