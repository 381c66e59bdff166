import type { ProbeContext, ProbeResult } from "worldgate/adapter";
import type { Dialect } from "./dialect.js";
import { storedBots } from "./identity.js";
import { ifAllowed, isRefusal, Rest } from "./rest.js";
import type { Account, Settings } from "./settings.js";

const MESSAGES_READ = 10;

/**
 * Uses only REST. A socket would show the participant as online, and closing it would stop the frames to any
 * other socket with that token.
 */
export async function probe(
  context: ProbeContext<Account>,
  settings: Settings,
  dialect: Dialect,
): Promise<ProbeResult> {
  const { account } = context;
  const token = account?.token ?? (await storedBots(context))[0]?.token;
  if (token === undefined) {
    const untried =
      dialect.name === "node" && (account?.parentId ?? settings.parentId) === undefined
        ? 'There is no token to try, and this older server makes a bot only if a join or the config gives a "parentId".'
        : "There is no token to try, so a join would create a bot.";
    return { untried };
  }
  context.addSecret(token);
  const rest = new Rest(context, settings.url, dialect);
  rest.token = token;
  try {
    await ifAllowed(rest.call("GET", dialect.tokenCheckPath));
  } catch (error) {
    if (!isRefusal(error, 401) || account?.token !== undefined) throw error;
    return "The stored token no longer works, so a join would create a new bot.";
  }

  const state = await rest.state();
  if (!state) return "The token was not refused, but the server does not list its rooms over REST.";
  const direct = await rest.directRooms();
  const rooms = state.rooms.filter((room) => !room.direct && !direct.includes(room.id));
  if (rooms[0]) await ifAllowed(rest.messages(rooms[0].id, MESSAGES_READ));
  return `The token works, and shows ${rooms.length} room(s) and ${state.participants.length} participant(s).`;
}
