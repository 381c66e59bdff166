import { type ActionContext, type Arrival, type Destination, sleep, WorldgateError } from "worldgate/adapter";
import type { Bot } from "./bot.js";
import { endingOf, isSame, positionOf } from "./translate.js";

const MAX_STILL_READINGS = 5;

/** The host only accepts a move. Arrival shows in the bot's own position, read while the lock is free. */
export async function walk(bot: Bot, to: Destination, action: ActionContext): Promise<Arrival> {
  const { room, world } = bot.city;
  let last = bot.tile;
  const target = endingOf(to, last, "to");
  await bot.act("move", { ...target }, action.signal);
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
