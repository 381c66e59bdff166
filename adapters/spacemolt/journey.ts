import {
  type ActionContext,
  type Arrival,
  type MoveRequest,
  outcomeUnknown,
  WorldgateError,
} from "worldgate/adapter";
import type { Atlas } from "./atlas.js";
import type { Pilot } from "./pilot.js";
import { type Leg, planJourney, secondsFor } from "./plan.js";
import { shortOfFuel } from "./refusal.js";

/** Flies every leg. A leg counts as flown only when the game reports the ship at its destination. */
export async function travel(
  pilot: Pilot,
  atlas: Atlas,
  { to, spend }: MoveRequest,
  action: ActionContext,
): Promise<Arrival> {
  const { outcomeMs, transitMs } = pilot.settings;
  action.progress({ waitingFor: "the ship to be free" }, transitMs);
  await requireRest(pilot, action.signal);
  const { legs, jumpFuel, fuelHeld = Infinity, tolls } = await planJourney(pilot, atlas, to);
  if (jumpFuel > fuelHeld) throw shortOfFuel(jumpFuel, fuelHeld);
  if (tolls > 0 && !spend) {
    const detail = `The gates on this route charge ${tolls} credits. Move again with "spend": true to pay them.`;
    throw new WorldgateError("unreachable", detail, { field: "spend" });
  }

  const displaced = new AbortController();
  pilot.onDisplaced = (cause) => displaced.abort(cause);
  try {
    for (const [index, leg] of legs.entries()) {
      action.signal.throwIfAborted();
      const secondsLeft = secondsFor(pilot, legs.slice(index));
      action.progress(
        { leg: index + 1, of: legs.length, kind: leg.kind, to: leg.to, secondsLeft },
        outcomeMs + 2 * transitMs,
      );
      if (!pilot.connection.socket.online) await requireRest(pilot, action.signal);
      if (displaced.signal.aborted) throw offCourse(pilot, displaced.signal);
      if (!hasFlown(pilot, leg)) await fly(pilot, leg, action.signal, displaced.signal);
    }
  } finally {
    pilot.onDisplaced = undefined;
  }
  return { position: pilot.position, confirmed: true };
}

async function requireRest(pilot: Pilot, signal: AbortSignal): Promise<void> {
  if (await pilot.comesToRest(signal)) return;
  signal.throwIfAborted();
  throw pilot.connection.socket.online
    ? new WorldgateError("conflict", "The ship is still busy with something earlier. Look, then move again.")
    : new WorldgateError("world_offline", "The connection to SpaceMolt is down. Move again once it is back.");
}

function hasFlown({ state }: Pilot, { kind, to }: Leg): boolean {
  if (state.system !== to.area) return false;
  if (kind === "undock") return !state.sections.location?.docked_at;
  return kind === "jump" || state.poi === to.place;
}

function offCourse({ position }: Pilot, displaced: AbortSignal): WorldgateError {
  const native: unknown = displaced.reason;
  const where = `${position.place ?? "no place"} in ${position.area}`;
  const detail = `The game put the ship off its route${native ? ` (${native})` : ""}. It is at ${where}. Move again to go on.`;
  return new WorldgateError("unreachable", detail, { native });
}

/** Sends a leg once. If its outcome is lost, where the ship comes to rest tells what happened. */
async function fly(pilot: Pilot, leg: Leg, signal: AbortSignal, displaced: AbortSignal): Promise<void> {
  const payload = leg.id === undefined ? undefined : { id: leg.id };
  let answered = true;
  try {
    await pilot.connection.call(`spacemolt/${leg.kind}`, {
      payload,
      pace: "mutations",
      signal,
      giveUp: displaced,
    });
    await pilot.survey();
    if (hasFlown(pilot, leg)) return;
  } catch (error) {
    if (!WorldgateError.is(error, "outcome_unknown")) {
      await pilot.tryRefresh();
      throw error;
    }
    answered = false;
  }
  const atRest = await pilot.comesToRest(signal);
  if (atRest && hasFlown(pilot, leg)) return;
  if (atRest && (answered || displaced.aborted)) throw offCourse(pilot, displaced);
  throw outcomeUnknown(`the game never confirmed the ${leg.kind}, and the ship was not seen to complete it`);
}
