import { type Json, refuse } from "../types.js";
import { belongings } from "./belongings.js";
import { tasks } from "./tasks.js";
import { trade } from "./trade.js";
import { travel } from "./travel.js";
import type { Rules, Turn } from "./turn.js";
import { work } from "./work.js";

export const RULES: Rules = { ...travel, ...work, ...belongings, ...trade, ...tasks };

/** Resolves an action at once, and starts its cooldown. `speed` shortens only the cooldown's timestamps. */
export function play(rule: Rules[string], turn: Turn): Json {
  const { realm, hero } = turn;
  const now = realm.now();
  const leftMs = hero.cooldown.endsAt - now;
  if (leftMs > 0) refuse(499, `The character is in cooldown: ${leftMs / 1000} seconds left.`);

  const { reason, seconds = 3, data, party } = rule(turn);
  const endsAt = now + Math.ceil((seconds * 1000) / realm.speed);
  for (const actor of party ?? [hero]) actor.cooldown = { seconds, endsAt };
  const [started_at, expiration] = [now, endsAt].map((ms) => new Date(ms).toISOString());
  const entry = { character: hero.name, account: hero.account.name, type: reason, description: reason };
  const times = { cooldown: seconds, cooldown_expiration: expiration, created_at: started_at };
  realm.publish("account_log", { ...entry, content: data, ...times }, hero.account);
  return {
    cooldown: { total_seconds: seconds, remaining_seconds: seconds, started_at, expiration, reason },
    ...data,
    ...(party ? { characters: party.map((fighter) => fighter.sheet()) } : { character: hero.sheet() }),
  };
}
