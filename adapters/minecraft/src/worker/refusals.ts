/** Why a connection ended, in words that name the cause. `refused` stops the retries, and `world_offline` does not. */
import type { Bot } from "mineflayer";
import loadChat from "prismarine-chat";
import { WorldgateError } from "worldgate/adapter";
import { messageOf } from "./game.js";

const MAX_REASON_LENGTH = 300;
/** The server is going down or has lost the line, and has nothing against this player. */
const PASSING = /server.(closed|shutdown)|restart|shutting down|timed.?out|timeout|keep.?alive/i;

const NETWORK: Record<string, string> = {
  ECONNREFUSED: "The connection was refused: no server listens at the configured host and port",
  ENOTFOUND: "The configured host name was not found",
  EAI_AGAIN: "The configured host name could not be looked up",
  ETIMEDOUT: "The server did not answer in time",
  ECONNRESET: "The server cut the connection",
};

export const onlineMode = (): WorldgateError =>
  new WorldgateError(
    "refused",
    "The server is in online mode, which needs a Microsoft account. The host must give this agent one, or set online-mode=false on the server.",
  );

export function networkFailure(error: unknown): WorldgateError {
  const code = error instanceof Error && "code" in error ? String(error.code) : messageOf(error);
  const detail = NETWORK[code] ?? `The connection failed: ${messageOf(error).slice(0, MAX_REASON_LENGTH)}`;
  return new WorldgateError("world_offline", detail, { native: code in NETWORK ? code : undefined });
}

/** A kick's reason, which comes as JSON text, as NBT or as plain words. */
export function wordsOf(bot: Bot, reason: unknown): string {
  const load = loadChat as unknown as (registry: unknown) => { fromNotch(reason: unknown): object };
  try {
    return String(load(bot.registry).fromNotch(reason)).slice(0, MAX_REASON_LENGTH) || "no reason given";
  } catch {
    return "no readable reason";
  }
}

export function loginRefusal(words: string, name: string): WorldgateError {
  const refuse = (detail: string): WorldgateError => new WorldgateError("refused", detail, { native: words });
  if (/white.?list/i.test(words))
    return refuse(
      `${name} is not on the server's whitelist. Ask its operator to add that name, then join again.`,
    );
  if (/outdated|incompatible/i.test(words))
    return refuse(`Wrong version: the server says "${words}". The host must correct "version".`);
  if (/verify username|unverified_username/i.test(words)) return onlineMode();
  if (/banned/i.test(words)) return refuse(`${name} is banned from the server: ${words}`);
  return new WorldgateError("world_offline", `The server turned the login away: ${words}`);
}

/** Coming straight back after a kick would defy an operator, or fight another login for the name. */
export function kickEnding(words: string): WorldgateError {
  return PASSING.test(words)
    ? new WorldgateError("world_offline", `The server ended the connection: ${words}`)
    : new WorldgateError("refused", `Kicked from the server: ${words}`);
}
