import { type ActionContext, type Arrival, type Destination, sleep, WorldgateError } from "worldgate/adapter";
import type { Bot } from "./bot.js";
import { endingOf, isSame, positionOf, type Tile } from "./translate.js";

const MAX_STILL_READINGS = 5;

export async function walk(bot: Bot, to: Destination, action: ActionContext): Promise<Arrival> {
  const start = bot.tile;
  const target = endingOf(to, start, "to");
  await bot.act("move", { ...target }, action.signal);
  const arrival = await awaitArrival(bot, start, target, action).catch(async (error: unknown) => {
    if (action.signal.aborted) await halt(bot, target).catch(() => {});
    throw error;
  });
  // The last read of the room can be seconds old, and whoever we came for may have walked on since.
  if (to.entity) await bot.city.room.refresh(bot).catch(() => {});
  return arrival;
}

/** The world has no command to stop, so the bot is sent to where it stands. */
async function halt(bot: Bot, target: Tile): Promise<void> {
  const tile = await bot.city.room.locate(bot);
  if (tile && !isSame(tile, target)) await bot.act("move", { ...tile }, bot.avatar.signal);
}

/** The host only accepts a move. Arrival shows in the bot's own position, read while the lock is free. */
async function awaitArrival(bot: Bot, start: Tile, target: Tile, action: ActionContext): Promise<Arrival> {
  const { room, world } = bot.city;
  let last = start;
  for (let still = 0; still < MAX_STILL_READINGS; still++) {
    const tile = await room.locate(bot);
    if (!tile) room.place(bot, target);
    if (!tile || isSame(tile, target)) return { position: positionOf(target), confirmed: tile !== undefined };
    if (!isSame(tile, last)) {
      still = 0;
      last = tile;
      action.progress({ position: positionOf(tile) });
    }
    await sleep(world.settings.arrivalPollMs, action.signal);
  }
  const detail = `The bot stopped at (${last.col}, ${last.row}), short of (${target.col}, ${target.row}). The way may be blocked; choose another tile.`;
  throw new WorldgateError("unreachable", detail);
}
