import { isDeepStrictEqual } from "node:util";
import { type ActionContext, outcomeUnknown, WorldgateError } from "worldgate/adapter";
import type { Bot } from "./bot.js";
import type { Collecting } from "./collector.js";
import { heldIn } from "./inventory.js";
import { move, tilesBetween } from "./move.js";
import { readUntil, requireWorld, send, standStill } from "./orders.js";
import { tileOf } from "./translate.js";
import type { State } from "./wire.js";

/** Gems go to the balance, and take no slot. */
const GEMS = 112;
const MAX_STACK = 200;

/** Turns auto-collect off and leaves it off, because it would pick a dropped item up within half a second. */
export async function stopCollecting(bot: Bot, state: State, action: ActionContext): Promise<State> {
  const givenBack = await bot.collector.giveBack();
  if (state.auto_collect === false && !givenBack) return state;
  await send(bot, { type: "set_auto_collect", enabled: false }, action);
  const stopped = await readUntil(bot, "auto-collect", (now) => now.auto_collect !== true, action);
  if (stopped) return stopped;
  throw new WorldgateError(
    "timed_out",
    "Mori did not turn auto-collect off, so nothing was dropped. Try again.",
  );
}

/** Walks to the nearest pile of an item, and collects that item alone. */
export async function pickUp(bot: Bot, id: number, action: ActionContext): Promise<unknown> {
  await standStill(bot, action);
  const givenBack = await bot.collector.giveBack();
  const before = await bot.ready();
  requireWorld(bot);
  const { scene } = bot;
  const [pile] = scene.dropped
    .filter(({ item_id }) => item_id === id)
    .sort((a, b) => tilesBetween(scene.position, tileOf(a)) - tilesBetween(scene.position, tileOf(b)));
  if (!pile) {
    const detail = `No item ${id} lies in this world. Look to see what does.`;
    throw new WorldgateError("not_found", detail, { field: "item" });
  }
  requireRoom(before, id);
  const was = givenBack ?? collectingOf(before);
  await move(bot, tileOf(pile), action);

  const gainIn = (state: State): number => countIn(state, id) - countIn(before, id);
  const stillLies = (): boolean => scene.dropped.some(({ uid }) => uid === pile.uid);
  const others = new Set(scene.dropped.map(({ item_id }) => item_id).filter((other) => other !== id));
  let after: State | undefined;
  action.signal.throwIfAborted();
  try {
    if (stillLies()) await bot.collector.borrow(was, [...others]);
    after = await readUntil(bot, "inventory", (state) => gainIn(state) > 0, action);
  } finally {
    await bot.collector.tryGivingBack();
    // Wait until the settings are restored, or the next pick-up would mistake ours for the host's.
    const restored = (state: State): boolean => isDeepStrictEqual(collectingOf(state), was);
    await readUntil(bot, "auto-collect", restored, action).catch(() => undefined);
  }
  if (!after) {
    if (bot.trouble || stillLies()) throw outcomeUnknown("the bot has not taken the item");
    throw new WorldgateError("conflict", "The pile is gone, and the bot did not get it. Look for another.");
  }
  const name = (await bot.api.itemNames())[id];
  return { item: id, name, gained: gainIn(after), count: countIn(after, id), position: scene.position };
}

function countIn(state: State, id: number): number {
  return id === GEMS ? (state.gems ?? 0) : heldIn(state, id).amount;
}

function requireRoom(state: State, id: number): void {
  if (state.inventory.length >= (state.inventory_size ?? Infinity)) {
    const detail = "Mori picks up nothing while every slot is taken. Drop or trash all of one item first.";
    throw new WorldgateError("refused", detail);
  }
  if (heldIn(state, id).amount < MAX_STACK) return;
  const detail = `The bot has ${MAX_STACK} of item ${id}, which is all that it can carry. Drop or trash some first.`;
  throw new WorldgateError("refused", detail);
}

function collectingOf(state: State): Collecting {
  const { auto_collect: enabled, collect_radius_tiles: radius_tiles, collect_blacklist: blacklist } = state;
  if (enabled !== undefined && radius_tiles !== undefined && blacklist)
    return { enabled, radius_tiles, blacklist };
  throw new WorldgateError(
    "unsupported",
    "This Mori does not show its auto-collect settings. The host must update it.",
  );
}
