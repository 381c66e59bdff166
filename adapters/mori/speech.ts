import {
  type ActionContext,
  type ComposeContext,
  composeMentionsAmong,
  type EntityInput,
  outcomeUnknown,
  type Spoken,
  type Utterance,
  WorldgateError,
} from "worldgate/adapter";
import type { Bot } from "./bot.js";
import { requireWorld, send, shows, standStill } from "./orders.js";
import { sameName, stripColours } from "./translate.js";

const PACKET_SYNTAX = /[\p{Cc}|]/u;
const GAME_COMMAND = /^[\s\p{Cf}]*\//u;

/** Escapes every byte of the text, because scripts run with the host's rights and must not be injectable. */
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

export function compose(text: string, mentions: EntityInput[], context: ComposeContext<Bot>): string {
  // Replace "|" in bridged text instead of refusing it: nobody can reword it, and nicks like "ann|away" are
  // common.
  const line = context.relayed ? text.replaceAll("|", "¦") : text;
  // Check before the backticks go, while a colour code can still hide a leading "/". After a mention, the
  // text does not start the line.
  if (mentions.length === 0) requireSayable(line);
  const composed = composeMentionsAmong(
    line.replaceAll("`", ""),
    mentions,
    context.session.avatar.view.all(),
  );
  requireSayable(composed);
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
