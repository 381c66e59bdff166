import { parseFrame } from "worldgate/adapter";
import { type Frame, News, type TradeOffer } from "./wire.js";

/** Gives a notice's text, or nothing where the push does not concern this player. */
export type Wording = (frame: Frame, selfId: string | undefined) => string | undefined;

export const CAPTURED = "Your ship was captured. Look to see where you are.";
export const WARPED = "An emergency warp moved your ship. Look to see where.";
export const STRANDED = "You were left stranded. Look to see where.";
export const CARRIED = "The station that you are docked at has jumped. Look to see where.";
export const KICKED = "You were removed from your fleet.";

const from =
  (write: (news: News, selfId: string | undefined) => string | undefined): Wording =>
  ({ payload }, selfId) =>
    write(parseFrame(News, payload), selfId);

const by = (name: string | undefined): string => (name ? ` by ${name}` : "");

const loot = (id: string | undefined): string =>
  id ? ` At its wreck, run salvage.loot with ${JSON.stringify({ id })}.` : "";

export const ownMessage: Wording = ({ type, payload }) => parseFrame(News, payload).message ?? type;

export const death: Wording = from(
  ({ killer_name, respawn_base = "your home base" }) =>
    `Your ship was destroyed${by(killer_name)}, with its cargo. You start again at ${respawn_base}.`,
);

export const playerKilled: Wording = from(
  ({ victim = "a player", wreck_id }) => `You destroyed the ship of ${victim}.${loot(wreck_id)}`,
);

/** Only the announcement to the whole system names a killer. */
export const pirateKilled: Wording = from(
  ({ killer, pirate_name = "a pirate", credits_earned, wreck_id }) => {
    const bounty = credits_earned ? ` and earned ${credits_earned} credits` : "";
    return killer ? undefined : `You destroyed ${pirate_name}${bounty}.${loot(wreck_id)}`;
  },
);

export const fleetInvite: Wording = from(
  ({ leader_name = "Someone" }) =>
    `${leader_name} invites you to a fleet. Run fleet.accept or fleet.decline.`,
);

export const baseDestroyed: Wording = from(({ owner_id, base_name, attacker_name }, selfId) =>
  owner_id === selfId
    ? `${base_name ?? "A base"}, which you own, was destroyed${by(attacker_name)}.`
    : undefined,
);

export const droneDestroyed: Wording = from(({ drone_type }) =>
  drone_type ? `Your ${drone_type} drone was destroyed.` : "Your drone was destroyed.",
);

export const crafted: Wording = from(({ jobs = [] }) => {
  const done = jobs
    .filter(({ completed }) => completed)
    .map(({ recipe, venue }) => (venue ? `${recipe} at ${venue}` : recipe));
  return done.length > 0 ? `Finished and put in storage: ${done.join(", ")}.` : undefined;
});

export const shipBuilt: Wording = from(
  ({ ship_name = "ship", base_name = "its shipyard" }) => `Your new ${ship_name} is ready at ${base_name}.`,
);

function describeSide(credits: number | undefined, items: TradeOffer["offer_items"] = []): string {
  const goods = items.map(({ item_id, quantity }) => `${quantity} ${item_id}`);
  return [...(credits ? [`${credits} credits`] : []), ...goods].join(" and ") || "nothing";
}

export function describeOffer(offer: TradeOffer, trade_id: string): string {
  const given = describeSide(offer.offer_credits, offer.offer_items);
  const asked = describeSide(offer.request_credits, offer.request_items);
  const answer = `Run transfer.trade_accept or transfer.trade_decline with ${JSON.stringify({ trade_id })}.`;
  return `${offer.offerer_name ?? offer.offerer_id} offers ${given} for ${asked}. ${answer}`;
}

export function describeUnread(count: number): string {
  return `Unread whispers: ${count}. Run social.get_chat_history with {"target":"private"}.`;
}
