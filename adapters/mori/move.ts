import {
  type ActionContext,
  type Arrival,
  type Destination,
  outcomeUnknown,
  type Position,
  type Route,
  WorldgateError,
} from "worldgate/adapter";
import type { Bot } from "./bot.js";
import { check, requireWorld, send, shows, standStill } from "./orders.js";
import { MENU, sameName } from "./translate.js";

// Mori puts the name unescaped into a game packet.
const WORLD_NAME = /^[A-Za-z0-9]{1,24}$/;
// More steps than any path takes: something else is driving the bot.
const MAX_STEPS = 2000;

interface Tile {
  x: number;
  y: number;
}

interface Legs {
  warp: string | undefined;
  tile: Tile | undefined;
}

function plan(bot: Bot, to: Destination): Legs {
  const { area = bot.scene.position.area, x, y } = to.entity?.position ?? to;
  const tile = x === undefined || y === undefined ? undefined : { x, y };
  if (tile && ![tile.x, tile.y].every((value) => Number.isInteger(value) && value >= 0)) {
    const detail = "Tiles have whole coordinates, counted from (0, 0) at the top left.";
    throw new WorldgateError("unreachable", detail, { field: "to" });
  }
  if (sameName(area, bot.scene.position.area)) {
    requireWorld(bot);
    if (tile) requireInside(bot, tile);
    return { warp: undefined, tile };
  }
  if (!WORLD_NAME.test(area) || sameName(area, MENU)) {
    const detail = `A world's name is 1 to 24 letters and digits, such as "START", and not "${MENU}".`;
    throw new WorldgateError("invalid_request", detail, { field: "to.area" });
  }
  return { warp: area.toUpperCase(), tile };
}

function requireInside({ scene }: Bot, { x, y }: Tile): void {
  const { width = 0, height = 0 } = scene.bounds ?? {};
  if (x < width && y < height) return;
  const detail = `(${x}, ${y}) is outside this world, which is ${width} tiles wide and ${height} high.`;
  throw new WorldgateError("unreachable", detail, { field: "to" });
}

export function tilesBetween({ x = 0, y = 0 }: Position, tile: Tile): number {
  return Math.abs(tile.x - x) + Math.abs(tile.y - y);
}

/** Mori finds the path itself, so a walk's time is that of one with nothing in the way. */
export function route(bot: Bot, to: Destination): Route {
  const { warp, tile } = plan(bot, to);
  const { position } = bot.scene;
  const area = warp ?? position.area;
  const seconds = warp ? undefined : ((tile ? tilesBetween(position, tile) : 0) * bot.walkMs) / 1000;
  const legs: Route["legs"] = warp ? [{ kind: "warp", to: { area } }] : [];
  if (tile) legs.push({ kind: "walk", to: { area, ...tile }, seconds });
  return { legs, seconds, costs: {} };
}

export async function move(bot: Bot, to: Destination, action: ActionContext): Promise<Arrival> {
  await bot.ready();
  await standStill(bot, action);
  const { warp, tile } = plan(bot, to);
  if (warp) {
    bot.warping = true;
    await warpTo(bot, warp, action).finally(() => {
      bot.warping = false;
    });
  }
  if (bot.scene.unplaced) {
    action.progress({ waitingFor: "position" }, bot.settings.confirmMs);
    await shows(bot, () => !bot.scene.unplaced, bot.settings.confirmMs);
  }
  if (tile) await walkTo(bot, tile, action);
  return { position: bot.scene.position, confirmed: true };
}

async function warpTo(bot: Bot, name: string, action: ActionContext): Promise<void> {
  const { scene } = bot;
  // A warp may need a login to another game server, during which the bot is offline.
  const waitMs = 2 * bot.settings.confirmMs;
  action.progress({ leg: "warp", to: { area: name } }, waitMs);
  const lost = await send(bot, { type: "warp", name, id: "" }, action);
  const giveUpAt = performance.now() + waitMs;
  const inside = (): boolean => sameName(scene.position.area, name) && !bot.trouble;
  while (await shows(bot, inside, giveUpAt - performance.now())) {
    // The list can show the arrival first, but only a state has the world's size and players.
    await check(bot);
    if (inside()) return;
    if (performance.now() > giveUpAt) break;
  }
  if (lost) throw lost;
  if (bot.trouble && !bot.ended) throw outcomeUnknown("the bot is not back in the game yet");
  const detail = `The game did not let the bot into ${name}. It may be full or closed; try another world.`;
  throw bot.trouble ?? new WorldgateError("unreachable", detail);
}

async function walkTo(bot: Bot, tile: Tile, action: ActionContext): Promise<void> {
  const { scene } = bot;
  const { area } = scene.position;
  const stepMs = bot.settings.confirmMs + bot.walkMs;
  requireInside(bot, tile);
  const interrupted = (): boolean => scene.position.area !== area || bot.trouble !== undefined;
  const arrived = (): boolean => !interrupted() && scene.position.x === tile.x && scene.position.y === tile.y;
  if (arrived()) return;

  const lost = await send(bot, { type: "walk_to", ...tile }, action);
  for (let steps = 0; !arrived(); steps++) {
    const { position } = scene;
    if (interrupted()) {
      const detail = `The bot left ${area} during the walk. Look to see where it is.`;
      throw bot.trouble ?? new WorldgateError("unreachable", detail);
    }
    if (steps > MAX_STEPS) throw outcomeUnknown("the bot keeps walking without arriving");
    action.progress({ leg: "walk", position, tilesLeft: tilesBetween(position, tile) }, stepMs);
    const stirred = (): boolean =>
      interrupted() || scene.position.x !== position.x || scene.position.y !== position.y;
    if (await shows(bot, stirred, stepMs)) continue;
    const detail =
      `The bot stopped at (${position.x}, ${position.y}) and found no way to (${tile.x}, ${tile.y}). ` +
      "That tile may be solid or walled off; try another.";
    throw (steps === 0 && lost) || new WorldgateError("unreachable", detail);
  }
  bot.steppedAt = -Infinity;
}
