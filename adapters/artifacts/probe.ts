import type { ProbeContext, ProbeResult } from "worldgate/adapter";
import { findSheet } from "./character.js";
import type { Game } from "./game.js";
import type { Account } from "./settings.js";
import { positionOf } from "./translate.js";

/** Reads the account's characters and rate limits. A second realtime socket might end the first, so none is opened. */
export async function probe(context: ProbeContext<Account>, game: Game): Promise<ProbeResult> {
  const { account, signal } = context;
  if (!account) return { untried: "No account is configured, so only what is public was read." };
  const sheet = await findSheet(game, context, account);
  await game.api.refreshRates(account.token, signal);
  const { area, x, y } = positionOf(sheet);
  return `The token works, and ${JSON.stringify(sheet.name)} is at level ${sheet.level}, at (${x}, ${y}) in ${area}.`;
}
