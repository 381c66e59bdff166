import type { ActionContext, Arrival, MoveRequest } from "../../adapter/define.js";
import type { EntityInput } from "../../adapter/scope.js";
import { every } from "../../adapter/timers.js";
import { childController, sleep } from "../../common/waiting.js";
import { isBeing } from "../../model/entity.js";
import { WorldgateError } from "../../model/errors.js";
import type { Avatar } from "../avatar.js";
import { gapBetween } from "../state/distance.js";

/** Large enough that a diagonal neighbour (1.41 away) counts as beside the avatar. */
const DEFAULT_REACH = 1.5;
const MAX_LEGS = 12;
const POLL_MS = 200;
/** A leg is abandoned once its target has moved by this fraction of the remaining distance. */
const STRAY_SHARE = 0.5;

const nameOf = ({ name, id }: EntityInput): string => JSON.stringify(name ?? id);
const reachOf = ({ world }: Avatar): number => world.driver?.reach ?? DEFAULT_REACH;

export async function moveOnce(
  avatar: Avatar,
  request: MoveRequest,
  action: ActionContext,
): Promise<Arrival | undefined> {
  const { driver, session } = avatar.requireSession();
  action.signal.throwIfAborted();
  try {
    return await driver.move?.(session, request, action);
  } finally {
    avatar.notePosition();
  }
}

/** Walks to where the target is now. Resolves to undefined if the target moved so far that the walk was abandoned. */
async function runLeg(
  avatar: Avatar,
  entity: EntityInput,
  spend: boolean,
  action: ActionContext,
): Promise<Arrival | undefined> {
  const leg = childController(action.signal);
  const strayed = new WorldgateError("cancelled", "Its target has moved on.");
  every({ signal: leg.signal, log: avatar.reporter.log }, POLL_MS, () => {
    const now = avatar.view.get(entity.id);
    const limit = Math.max(reachOf(avatar), STRAY_SHARE * gapBetween(avatar.self, entity));
    if (now && gapBetween(entity, now) > limit) leg.abort(strayed);
  });
  try {
    return await moveOnce(avatar, { to: { entity }, spend }, { ...action, signal: leg.signal });
  } catch (error) {
    const stopped =
      WorldgateError.is(error, "cancelled") || (error instanceof Error && error.name === "AbortError");
    if (stopped && leg.signal.reason === strayed) return undefined;
    throw error;
  } finally {
    leg.abort();
  }
}

/** Walks until the avatar is beside a target that may be moving, or throws an error that says how far off it ended. */
export async function chase(
  avatar: Avatar,
  first: EntityInput,
  spend: boolean,
  action: ActionContext,
): Promise<Arrival | undefined> {
  // One move is enough for an object, which stays put, and for a target outside the view, which gets no updates.
  if (!isBeing(first) || !avatar.view.get(first.id))
    return moveOnce(avatar, { to: { entity: first }, spend }, action);
  // Later legs drop `accepted: false`, because the avatar has already moved and the action is not safe to repeat.
  const underWay: ActionContext = {
    signal: action.signal,
    progress: ({ accepted: _, ...progress }, expectMs) => action.progress(progress, expectMs),
  };
  for (let [target, legs] = [first, 1]; ; legs++) {
    const arrival = await runLeg(avatar, target, spend, legs === 1 ? action : underWay);
    const now = avatar.view.get(first.id);
    if (!now) {
      const detail = `${nameOf(first)} went out of sight before you got there. Look to see who is here now.`;
      throw new WorldgateError("unreachable", detail);
    }
    const gap = gapBetween(avatar.self, now);
    // If the target has not moved, the adapter has come as close as the world allows.
    if (arrival && (gap <= reachOf(avatar) || gapBetween(target, now) === 0)) return arrival;
    if (legs === MAX_LEGS) {
      const off = gap === Infinity ? "elsewhere" : `${Math.round(gap * 10) / 10} away`;
      const detail = `${nameOf(first)} keeps moving, and is now ${off}. Move with "follow": true to keep up.`;
      throw new WorldgateError("unreachable", detail);
    }
    target = now;
  }
}

/** Keeps the avatar beside the target, and resolves once the target has left the view. */
export async function follow(
  avatar: Avatar,
  first: EntityInput,
  spend: boolean,
  action: ActionContext,
): Promise<void> {
  const following = { following: first.id };
  const walking: ActionContext = {
    signal: action.signal,
    progress: (progress, expectMs) => action.progress({ ...progress, ...following }, expectMs),
  };
  let reached: EntityInput | undefined;
  for (let target: EntityInput | undefined = first; target; target = avatar.view.get(first.id)) {
    action.progress(following);
    const goal = target;
    const isBeside = gapBetween(avatar.self, goal) <= reachOf(avatar);
    if (!isBeside && !(reached && gapBetween(reached, goal) === 0)) {
      const walk = (): Promise<Arrival | undefined> => runLeg(avatar, goal, spend, walking);
      const arrival = await (avatar.world.driver?.speechWaitsForMoves
        ? avatar.withLock(walk, action.signal)
        : walk());
      reached = arrival && goal;
    }
    await sleep(POLL_MS, action.signal);
  }
}
