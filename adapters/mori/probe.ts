import { type ProbeContext, type ProbeResult, parseEach, WorldgateError } from "worldgate/adapter";
import { type Api, notRunning } from "./api.js";
import { troubleOf } from "./bot.js";
import type { Account } from "./settings.js";
import { MENU } from "./translate.js";
import { Dropped, Player } from "./wire.js";

/** Reads the bot's state under the world's own session, and sends it no order. */
export async function probe(context: ProbeContext<Account>, api: Api): Promise<ProbeResult> {
  const { account } = context;
  if (!account)
    return { untried: `Mori runs ${(await api.list()).length} bot(s), and no account names one.` };
  const { state } = (await api.read(account.bot, undefined)) ?? {};
  if (!state) throw new WorldgateError("world_offline", notRunning(account.bot));
  const trouble = troubleOf(state.status);
  if (trouble) throw trouble;
  const bot = `The bot ${JSON.stringify(state.username)}`;
  if (state.world_name === MENU || state.world_name === "") return `${bot} is in the game, but in no world.`;
  const players = parseEach(context, Player, state.players).length;
  const dropped = parseEach(context, Dropped, state.objects).length;
  return `${bot} is in ${JSON.stringify(state.world_name)}, with ${players} other player(s) and ${dropped} dropped item(s).`;
}
