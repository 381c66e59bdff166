import type { Battle } from "./battle.js";
import type { Notices } from "./notices.js";
import type { Fields, Frame } from "./wire.js";
import * as words from "./wording.js";
import type { Yields } from "./yields.js";

/** The parts of one avatar's session that take pushes. */
export interface Receivers {
  battle: Battle;
  notices: Notices;
  yields: Yields;
  hear(payload: Fields): void;
  observe(payload: Fields): void;
  applyOutcome(frame: Frame): void;
  /** Reads the own state anew, after a push that changes it and carries none of it. */
  reread(): void;
  /** Ends any journey, since the game has put the ship elsewhere. */
  displace(cause: string): void;
}

type Step = (to: Receivers, frame: Frame) => void;

interface Placement {
  /**
   * How the frame reaches an agent: in a look or as speech, as a notice, in a result, or only as `native`.
   */
  place: "state" | "notice" | "result" | "native";
  steps: Step[];
  /** Unless this is set, a frame that no request awaits is also sent as a `native` event. */
  neverNative?: true;
}

const state = (...steps: Step[]): Placement => ({ place: "state", steps });
const notice = (...steps: Step[]): Placement => ({ place: "notice", steps });
const result = (...steps: Step[]): Placement => ({ place: "result", steps });
const withoutNative = (placement: Placement): Placement => ({ ...placement, neverNative: true });
const NATIVE: Placement = { place: "native", steps: [] };

const reread: Step = (to) => to.reread();
const displace: Step = (to, { type }) => to.displace(type);
const endBattle: Step = (to) => to.battle.forget();
const tell =
  (name: string, wording: words.Wording = words.ownMessage): Step =>
  (to, frame) =>
    to.notices.tell(name, wording, frame);
const tellSeldom =
  (name: string, wording: words.Wording = words.ownMessage): Step =>
  (to, frame) =>
    to.notices.tellSeldom(name, wording, frame);
/** Sends a notice without the payload, which is the whole state and is better read with a look. */
const imposed =
  (name: string, text: string): Step =>
  (to) =>
    to.notices.say(name, text);

/**
 * How each frame that the game sends is handled. A key `type/variant` names a kind of `ok` or `fleet`, or an
 * unrequested `action_result`; its steps run after those of `type`. An unlisted frame is `native`.
 */
export const PUSHES: ReadonlyMap<string, Placement> = new Map(
  Object.entries({
    // The connection reads these itself.
    welcome: state(),
    registered: withoutNative(state()),
    logged_in: withoutNative(state()),
    result: withoutNative(result()),
    error: result(),
    action_error: result(),
    action_result: result((to, frame) => to.applyOutcome(frame)),
    mining_yield: result((to, { payload }) => to.yields.receive(payload)),

    chat_message: withoutNative(state((to, { payload }) => to.hear(payload))),
    observation_update: withoutNative(state((to, { payload }) => to.observe(payload))),

    // These say that the ship has moved or been paid. None of them settles a request.
    "ok/travel": state(reread),
    "ok/jump": state(reread),
    "ok/arrived": state(reread),
    "ok/jumped": state(reread),
    "ok/fleet_travel": state(reread),
    "ok/fleet_jump": state(reread),
    "ok/fleet_dock": state(reread),
    "ok/fleet_undock": state(reread),
    "ok/auto_dock": state(reread),
    "ok/auto_undock": state(reread),
    "ok/passenger_arrivals": state(reread),

    // Each of these is a notice only in the ship's own battle.
    battle_started: notice((to, { payload }) => to.battle.joined(payload)),
    battle_joined: notice((to, { payload }) => to.battle.joined(payload)),
    battle_update: notice((to, { payload }) => to.battle.goesOn(payload), reread),
    battle_damage: notice((to, { payload }) => to.battle.shot(payload) && to.reread()),
    battle_left: notice((to, { payload }) => to.battle.left(payload) && to.reread()),
    battle_ended: notice((to, { payload }) => to.battle.ended(payload), reread),

    player_died: notice(tell("death", words.death), endBattle, reread, displace),
    player_kill: notice(tell("kill", words.playerKilled)),
    pirate_destroyed: notice(tell("kill", words.pirateKilled), reread),
    scan_detected: notice(tellSeldom("scanned")),
    "action_result/ship_captured": notice(imposed("captured", words.CAPTURED), endBattle),
    "action_result/emergency_warp_stabilizer": notice(imposed("displaced", words.WARPED), endBattle),
    "action_result/passenger_stranded": notice(imposed("displaced", words.STRANDED), endBattle),
    "action_result/mobile_capital_transit": notice(imposed("displaced", words.CARRIED)),
    "action_result/fleet_kicked": notice(imposed("kicked", words.KICKED)),
    "fleet/fleet_invite": notice(tellSeldom("fleet_invite", words.fleetInvite)),

    trade_offer_received: notice((to, { payload }) => void to.notices.offered([payload])),
    trade_complete: notice(tell("trade_ended"), reread),
    // An offer's goods may have been held back until now.
    trade_declined: notice(tell("trade_ended"), reread),
    trade_cancelled: notice(tell("trade_ended")),

    facility_rent_warning: notice(tell("rent_due")),
    facility_reclaimed: notice(tell("property_lost")),
    base_destroyed: notice(tell("property_lost", words.baseDestroyed)),
    drone_destroyed: notice(tell("property_lost", words.droneDestroyed)),
    ranch_poached: notice(tellSeldom("property_lost")),
    crafting_update: notice(tell("work_done", words.crafted)),
    ship_commission_complete: notice(tell("work_done", words.shipBuilt)),

    // These concern others. A raid's push does not say whose base it is.
    battle_alert: NATIVE,
    base_raid_update: NATIVE,
    pilotless_ship: NATIVE,
    station_repaired: NATIVE,
    // These are streams for an agent that has set them up, and too frequent to wake it. Nobody can answer the radio.
    market_update: NATIVE,
    drone_update: NATIVE,
    drone_scan: NATIVE,
    drone_survey: NATIVE,
    pirate_radio: NATIVE,
    // These ask nothing of the agent.
    skill_level_up: NATIVE,
    achievement_unlocked: NATIVE,
    // The gateway reconnects by itself, and reads the state at each login.
    reconnected: NATIVE,
    server_restart_warning: NATIVE,
    // The former owner's notice comes from the outcome that follows it.
    ship_captured: NATIVE,
  }),
);

function variantOf({ type, payload, request_id }: Frame): unknown {
  if (type === "action_result") return request_id === undefined ? payload.command : undefined;
  return payload.action ?? payload.type;
}

export function placementOf(frame: Frame): Placement {
  const general = PUSHES.get(frame.type) ?? NATIVE;
  const variant = variantOf(frame);
  const special = typeof variant === "string" ? PUSHES.get(`${frame.type}/${variant}`) : undefined;
  return special ? { ...special, steps: [...general.steps, ...special.steps] } : general;
}
