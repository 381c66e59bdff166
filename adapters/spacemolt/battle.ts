import type { View } from "worldgate/adapter";
import { BattleNews, type Fields } from "./wire.js";

/** A battle reports every tick, so after this long its end has been missed. */
const SILENCE_MS = 120_000;
const LOW_HULL = 1 / 3;
const ADVICE = 'See the "battle." commands.';

/** Follows the ship's own fight. Its pushes come every tick, and each kind of notice once in a fight. */
export class Battle {
  private readonly view: View;
  private readonly told = new Set<string>();
  private quietAt = 0;

  constructor(view: View) {
    this.view = view;
  }

  get ongoing(): boolean {
    return performance.now() < this.quietAt;
  }

  /** Returns whether the ship may have been damaged. */
  receive(type: string, payload: Fields, selfId: string | undefined): boolean {
    if (selfId === undefined || !(type.startsWith("battle_") || type === "player_died")) return false;
    const news = BattleNews.parse(payload);
    const isListed = news.participants?.some(({ player_id }) => player_id === selfId);
    const isOurs = news.player_id === selfId || isListed;
    if (type === "battle_damage" && news.target_id === selfId) {
      const attacker = news.attacker_name ?? news.attacker_id ?? "Someone";
      this.tell("attacked", `${attacker} is firing on your ship. ${ADVICE}`, payload);
      return true;
    }
    if (type === "battle_update" || (isOurs && (type === "battle_started" || type === "battle_joined"))) {
      this.tell("battle", `Your ship is in a battle. ${ADVICE}`, { battle_id: payload.battle_id });
    }
    const over = type === "battle_left" ? isOurs : type === "battle_ended" && isListed !== false;
    if (over || type === "player_died") this.quietAt = 0;
    return false;
  }

  checkHull(hull = Infinity, max = 0): void {
    if (!this.ongoing || hull >= max * LOW_HULL || this.told.has("low_health")) return;
    this.tell("low_health", `Your hull is down to ${hull} of ${max}. ${ADVICE}`, { hull, max });
  }

  private tell(name: string, text: string, payload: Fields): void {
    if (!this.ongoing) this.told.clear();
    this.quietAt = performance.now() + SILENCE_MS;
    if (!this.told.has(name)) this.view.notice(name, text, payload);
    this.told.add(name);
  }
}
