import { type ProbeContext, type ProbeResult, parseEach, parseFrame } from "worldgate/adapter";
import { type Host, isAboutToken, refusal } from "./host.js";
import { storedBot } from "./registrar.js";
import type { Account } from "./settings.js";
import { Line, Occupant, RoomState } from "./wire.js";

const NOT_LOGGED_IN = /not (yet )?authenticated|authenticate first/i;

/** Reads with the token as it is. It never sends `authenticate`, whose effect on a bot in use is unknown. */
export async function probe(context: ProbeContext<Account>, host: Host): Promise<ProbeResult> {
  const { account } = context;
  const token = account?.token ?? (await storedBot(context))?.token;
  if (token === undefined) return { untried: "There is no token to try, so a join would register a bot." };

  const self = await host.ask("getSelf", { token });
  if (!self.success) {
    if (NOT_LOGGED_IN.test(self.error ?? ""))
      return { untried: "The bot is not logged in, so only a join can try its token." };
    if (account || !isAboutToken(self)) throw refusal("the bot's token", self);
    return "The stored token no longer works, so a join would register a new bot.";
  }
  const { name, username, botName } = parseFrame(Occupant, self);
  const room = await host.ask("getRoomState", { token });
  if (!room.success) throw refusal("to show the room", room);
  const { players = [], bots = [], chatHistory, chat } = parseFrame(RoomState, room);
  parseEach(context, Line, chatHistory ?? chat ?? []);
  const count = (roster: unknown[]): number => parseEach(context, Occupant, roster).length;
  const called = name ?? username ?? botName;
  const whose = called === undefined ? "" : ` for ${JSON.stringify(called)}`;
  return `The token works${whose}, and shows ${count(players)} player(s) and ${count(bots)} bot(s).`;
}
