import {
  type ActionContext,
  composeMentions,
  type EntityInput,
  outcomeUnknown,
  type Spoken,
  splitText,
  type TextLimit,
  type Utterance,
  WorldgateError,
} from "worldgate/adapter";
import type { Bot } from "./bot.js";
import { requireWorld, send, shows, standStill } from "./orders.js";
import { sameName, stripColours } from "./translate.js";

const PACKET_SYNTAX = /[\p{Cc}|]/u;
const GAME_COMMAND = /^[\s\p{Cf}]*\//u;

/** Scripts run with the host's rights, so no character of the text is written into one as itself. */
export function luaString(text: string): string {
  const escapes = [...Buffer.from(text)].map((byte) => `\\${String(byte).padStart(3, "0")}`);
  return `"${escapes.join("")}"`;
}

function unsayable(detail: string): WorldgateError {
  return new WorldgateError("invalid_request", `${detail} Nothing was said.`, { field: "text" });
}

function requireSayable(line: string): void {
  if (PACKET_SYNTAX.test(line)) {
    throw unsayable('Chat here cannot hold "|", line breaks, tabs or other control characters.');
  }
  if (GAME_COMMAND.test(stripColours(line))) {
    throw unsayable('A line that starts with "/" would run a game command. Reword or shorten the text.');
  }
}

/** Checks every line that the text will be split into, before the first is said. */
export function compose(text: string, mentions: EntityInput[], limit: TextLimit): string {
  // Before its colour codes lose their backticks. Behind a mention, the text does not start the line.
  if (mentions.length === 0) requireSayable(text);
  const composed = composeMentions(text.replaceAll("`", ""), mentions);
  for (const line of splitText(composed, limit)) requireSayable(line);
  return composed;
}

/** Returns only after the echo, because a script that is queued behind another can displace it. */
export async function speak(bot: Bot, { text, area }: Utterance, action: ActionContext): Promise<Spoken> {
  await bot.speechPacer.take(action.signal);
  await bot.ready();
  await standStill(bot, action);
  requireWorld(bot);
  if (area !== undefined && !sameName(area, bot.scene.position.area)) {
    const detail = "The bot is only heard in the world that it is in. Move there first.";
    throw new WorldgateError("invalid_request", detail, { field: "area" });
  }

  const { confirmMs } = bot.settings;
  const errorsBefore = bot.luaErrors;
  let id: string | undefined;
  bot.onEcho = (heard, heardId) => {
    if (heard.trim() === text.trim()) id = heardId;
  };
  try {
    action.progress({ waitingFor: "echo" }, confirmMs);
    const lost = await send(bot, { type: "run_script", content: `getBot():say(${luaString(text)})` }, action);
    if (await shows(bot, () => id !== undefined, confirmMs)) return { id };
    if (bot.luaErrors === errorsBefore) throw lost ?? outcomeUnknown("the game did not echo the line");
    throw new WorldgateError("refused", "Mori could not run the script that speaks. Its console says why.");
  } finally {
    bot.onEcho = undefined;
  }
}
