import type { Move, PartiallyComputedPath } from "mineflayer-pathfinder";
import { sleep, WorldgateError } from "worldgate/adapter";
import { cellOf, show } from "./game.js";
import { type Aim, GoalByCell } from "./goals.js";
import { lowerDoorSteps, movementsFor } from "./movements.js";
import { type Task, until } from "./player.js";

const GLANCE_MS = 25;
/** Every client shares this thread, so no search may take a whole game tick of 50 ms. */
export const THINK_MS_PER_TICK = 10;
/** Longer than a search, which gives up after five seconds. */
const STUCK_MS = 8000;
const CIRCLING_MS = 60_000;
const PROGRESS_MS = 3000;
/** A search that ends this near its goal has found the goal shut off, and not merely far away. */
const NEAR_BLOCKS = 8;
/** The server never confirms a step. It only sends the player back, within about this time. */
const OBJECTION_MS = 100;

/** `found` has a way for the journey, or for its next stage. */
type Search = "going" | "found" | "hopeless";

export function noWay({ name }: Aim, spend: boolean): WorldgateError {
  const advice = spend
    ? "Choose another place."
    : 'Choose another place, open a door with "use", or set "spend" to dig and build.';
  return new WorldgateError("unreachable", `Found no way to ${name}. ${advice}`);
}

/** Walks until the player stands at the goal, or throws why not. The library's own `goto` can resolve short of it. */
export async function walk(task: Task, aim: Aim, spend = false): Promise<void> {
  const { bot, signal } = task;
  const { goal } = aim;
  const { pathfinder } = bot;
  const here = (): Move => cellOf(bot.entity.position) as unknown as Move;
  signal.throwIfAborted();
  if (bot.isSleeping) await bot.wake();
  if (goal.isEnd(here())) return;

  const { dimension } = bot.game;
  let search = "going" as Search;
  const onSearched = ({ status, path }: PartiallyComputedPath): void => {
    lowerDoorSteps(bot, path);
    if (status === "partial") return;
    // The end of a far journey lies in chunks that come only on the way, so it is walked in stages.
    const left = goal.heuristic(path.at(-1) ?? here());
    const isStage = left > NEAR_BLOCKS && goal.heuristic(here()) - left > NEAR_BLOCKS;
    search = status === "success" || isStage ? "found" : "hopeless";
  };
  const onPathDropped = (): void => {
    if (search === "found") search = "going";
  };
  const setOut = (): void => {
    search = "going";
    pathfinder.setGoal(new GoalByCell(goal));
  };
  const hasArrived = async (): Promise<boolean> => {
    await until(() => bot.entity.onGround, 500, signal);
    await sleep(OBJECTION_MS, signal);
    return goal.isEnd(here());
  };
  const checkHeadway = watchHeadway(task, aim, here);

  pathfinder.tickTimeout = THINK_MS_PER_TICK;
  pathfinder.setMovements(movementsFor(bot, spend));
  bot.on("path_update", onSearched);
  bot.on("path_reset", onPathDropped);
  try {
    setOut();
    // A portal ends the journey, since the goal's coordinates mean nothing on its far side.
    while (bot.game.dimension === dimension) {
      await sleep(GLANCE_MS, signal);
      if (search === "hopeless") throw noWay(aim, spend);
      // The library does not search again by itself when a path ends short of the goal.
      if (!pathfinder.goal || (search === "found" && !pathfinder.isMoving())) {
        if (await hasArrived()) return;
        setOut();
      }
      checkHeadway();
    }
    throw new WorldgateError(
      "unreachable",
      `You were taken to ${bot.game.dimension} on the way. Look around.`,
    );
  } finally {
    bot.off("path_update", onSearched);
    bot.off("path_reset", onPathDropped);
    pathfinder.setGoal(null);
  }
}

/** Returns a check that reports progress, and throws once the walk has stopped getting anywhere. */
function watchHeadway({ bot, progress }: Task, { goal, name }: Aim, here: () => Move): () => void {
  let [movedAt, gainedAt, reportedAt] = [performance.now(), performance.now(), performance.now()];
  let anchor = bot.entity.position.clone();
  let nearest = Infinity;
  return () => {
    const now = performance.now();
    const left = goal.heuristic(here());
    if (bot.targetDigBlock || bot.entity.position.distanceTo(anchor) > 2)
      [anchor, movedAt] = [bot.entity.position.clone(), now];
    if (left < nearest) [nearest, gainedAt] = [left, now];
    if (now - movedAt > STUCK_MS || now - gainedAt > CIRCLING_MS) {
      const detail = `You are stuck at ${show(here())}, ${Math.round(left)} blocks short of ${name}. Look at the ground, and try a nearer place.`;
      throw new WorldgateError("unreachable", detail);
    }
    if (now - reportedAt < PROGRESS_MS) return;
    reportedAt = now;
    progress({ blocksLeft: Math.round(left) });
  };
}
