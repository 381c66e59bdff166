import { parseEach, z } from "worldgate/adapter";
import type { Avatar } from "./settings.js";
import { Death, type Fields, type Frame, List, TradeOffer } from "./wire.js";

const OFFERS = "offers";
const REMEMBERED_OFFERS = 100;

/** Pushes whose own `message` says it all. */
const WORDED = new Map([
  ["trade_complete", "trade_ended"],
  ["trade_declined", "trade_ended"],
  ["trade_cancelled", "trade_ended"],
  ["facility_rent_warning", "rent_due"],
]);

/** By the `command` of an outcome that nobody asked for. */
const IMPOSED = new Map<unknown, [name: string, text: string]>([
  ["fleet_kicked", ["kicked", "You were removed from your fleet."]],
  ["ship_captured", ["captured", "Your ship was captured. Look to see where you are."]],
  ["emergency_warp_stabilizer", ["displaced", "An emergency warp moved your ship. Look to see where."]],
  ["passenger_stranded", ["displaced", "You were left stranded. Look to see where."]],
]);

function describeSide(credits: number | undefined, items: TradeOffer["offer_items"] = []): string {
  const goods = items.map(({ item_id, quantity }) => `${quantity} ${item_id}`);
  return [...(credits ? [`${credits} credits`] : []), ...goods].join(" and ") || "nothing";
}

/** Picks out of the pushes, apart from a battle's, what the agent should act on. */
export class Notices {
  private readonly avatar: Avatar;
  /** Stored, since every login lists the open offers again. */
  private toldOffers: string[] | undefined;

  constructor(avatar: Avatar) {
    this.avatar = avatar;
  }

  receive({ type, payload, request_id }: Frame): void {
    const { view } = this.avatar;
    const worded = WORDED.get(type);
    const imposed = type === "action_result" && request_id === undefined && IMPOSED.get(payload.command);
    if (worded) view.notice(worded, typeof payload.message === "string" ? payload.message : type, payload);
    else if (imposed) view.notice(...imposed);
    else if (type === "trade_offer_received")
      void this.offered(parseEach(this.avatar, TradeOffer, [payload]));
    else if (type === "player_died") {
      const { killer_name, respawn_base = "your home base" } = Death.parse(payload);
      const text = `Your ship was destroyed${killer_name ? ` by ${killer_name}` : ""}, with its cargo. You start again at ${respawn_base}.`;
      view.notice("death", text, payload);
    }
  }

  /** The offers that were made while the socket was down. */
  catchUp({ pending_trades }: Fields, selfId: string): Promise<void> {
    const offers = parseEach(this.avatar, TradeOffer, List.catch([]).parse(pending_trades));
    return this.offered(offers.filter(({ offerer_id }) => offerer_id !== selfId));
  }

  private async offered(offers: TradeOffer[]): Promise<void> {
    const { storage, view, log } = this.avatar;
    if (offers.length === 0) return;
    const warn = (error: unknown): undefined =>
      void log.warn("the trade offers could not be stored", { error });
    const stored = await storage.get(OFFERS, z.array(z.string())).catch(warn);
    this.toldOffers ??= stored ?? [];
    for (const offer of offers) {
      const trade_id = offer.trade_id ?? offer.id;
      if (trade_id === undefined || this.toldOffers.includes(trade_id)) continue;
      this.toldOffers = [...this.toldOffers, trade_id].slice(-REMEMBERED_OFFERS);
      const given = describeSide(offer.offer_credits, offer.offer_items);
      const asked = describeSide(offer.request_credits, offer.request_items);
      const answer = `Run transfer.trade_accept or transfer.trade_decline with ${JSON.stringify({ trade_id })}.`;
      const text = `${offer.offerer_name ?? offer.offerer_id} offers ${given} for ${asked}. ${answer}`;
      view.notice("trade_offer", text, { ...offer, trade_id });
    }
    await storage.set(OFFERS, this.toldOffers).catch(warn);
  }
}
