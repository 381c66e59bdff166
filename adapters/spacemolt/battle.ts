import { parseFrame, type View } from "worldgate/adapter";
import { BattleNews, type Fields } from "./wire.js";

/** A battle reports every tick, so after this long its end has been missed. */
const SILENCE_MS = 120_000;
const LOW_HULL = 1 / 3;
const ADVICE = 'To flee, run battle.stance with {"id":"flee"}. See the other "battle." commands to fight.';
/** These ways out of a battle have notices of their own. */
const TOLD_ELSEWHERE = new Set<unknown>(["destroyed", "emergency_warp"]);

/** Follows the ship's own battle. Pushes come every tick, but each kind of notice is sent once per battle. */
export class Battle {
  private readonly view: View;
  private readonly selfId: () => string | undefined;
  private readonly told = new Set<string>();
  private id: string | undefined;
  private quietAt = 0;

  constructor(view: View, selfId: () => string | undefined) {
    this.view = view;
    this.selfId = selfId;
  }

  get ongoing(): boolean {
    return performance.now() < this.quietAt;
  }

  joined(payload: Fields): void {
    const { player_id, participants = [] } = parseFrame(BattleNews, payload);
    if ([player_id, ...participants.map((each) => each.player_id)].some((id) => this.isSelf(id)))
      this.goesOn(payload);
  }

  goesOn(payload: Fields): void {
    const { battle_id } = parseFrame(BattleNews, payload);
    this.tell("battle", `Your ship is in a battle. ${ADVICE}`, { battle_id });
    this.id = battle_id ?? this.id;
  }

  /** Returns whether the shot was at this ship. */
  shot(payload: Fields): boolean {
    const { target_id, attacker_name, attacker_id = "Someone" } = parseFrame(BattleNews, payload);
    if (!this.isSelf(target_id)) return false;
    this.tell("attacked", `${attacker_name ?? attacker_id} is firing on your ship. ${ADVICE}`, payload);
    return true;
  }

  /** Returns whether it was this ship that left. */
  left(payload: Fields): boolean {
    const { player_id, reason } = parseFrame(BattleNews, payload);
    if (!this.isSelf(player_id)) return false;
    if (!TOLD_ELSEWHERE.has(reason)) this.tellOver("Your ship is out of the battle", reason, payload);
    this.forget();
    return true;
  }

  /** The whole system hears of each battle's end, sometimes without its participants. */
  ended(payload: Fields): void {
    const { battle_id, participants, reason } = parseFrame(BattleNews, payload);
    const own = participants?.find(({ player_id }) => this.isSelf(player_id));
    const isOurs = this.id && battle_id ? battle_id === this.id : own || !participants;
    if (!isOurs) return;
    if (own?.survived !== false) this.tellOver("The battle is over", reason, payload);
    this.forget();
  }

  forget(): void {
    this.quietAt = 0;
  }

  checkHull(hull = Infinity, max = 0): void {
    if (!this.ongoing || hull >= max * LOW_HULL || this.told.has("low_health")) return;
    this.tell("low_health", `Your hull is down to ${hull} of ${max}. ${ADVICE}`, { hull, max });
  }

  private isSelf(id: string | undefined): boolean {
    return id !== undefined && id === this.selfId();
  }

  private tellOver(text: string, reason: string | undefined, payload: Fields): void {
    if (this.ongoing) this.view.notice("battle_over", reason ? `${text} (${reason}).` : `${text}.`, payload);
  }

  private tell(name: string, text: string, payload: Fields): void {
    if (!this.ongoing) {
      this.told.clear();
      this.id = undefined;
    }
    this.quietAt = performance.now() + SILENCE_MS;
    if (!this.told.has(name)) this.view.notice(name, text, payload);
    this.told.add(name);
  }
}
