import { parseEach, RecentMap, z } from "worldgate/adapter";
import type { Avatar } from "./settings.js";
import { type Frame, TradeOffer } from "./wire.js";
import { describeOffer, type Wording } from "./wording.js";

const OFFERS = "offers";
const REMEMBERED = 100;
const REPEAT_AFTER_MS = 300_000;

/** Sends the agent notices, except those about battles, and suppresses repeats. */
export class Notices {
  private readonly avatar: Avatar;
  private readonly selfId: () => string | undefined;
  private readonly quietUntil = new RecentMap<number>(REMEMBERED);
  /**
   * The ids of trade offers already reported. They are stored, since every login lists the open offers again.
   */
  private toldOffers: string[] | undefined;

  constructor(avatar: Avatar, selfId: () => string | undefined) {
    this.avatar = avatar;
    this.selfId = selfId;
  }

  say(name: string, text: string, payload?: unknown): void {
    this.avatar.view.notice(name, text, payload);
  }

  /** Like `say`, for frequent events: the same text is not repeated for five minutes. */
  saySeldom(name: string, text: string, payload?: unknown): void {
    if (performance.now() < (this.quietUntil.get(text) ?? 0)) return;
    this.quietUntil.set(text, performance.now() + REPEAT_AFTER_MS);
    this.say(name, text, payload);
  }

  tell(name: string, wording: Wording, frame: Frame): void {
    const text = wording(frame, this.selfId());
    if (text !== undefined) this.say(name, text, frame.payload);
  }

  tellSeldom(name: string, wording: Wording, frame: Frame): void {
    const text = wording(frame, this.selfId());
    if (text !== undefined) this.saySeldom(name, text, frame.payload);
  }

  /** Takes a pushed offer, or the list that comes with a login, which also has the player's own. */
  async offered(trades: unknown[]): Promise<void> {
    const { storage, log } = this.avatar;
    const offers = parseEach(this.avatar, TradeOffer, trades).filter(
      ({ offerer_id }) => offerer_id !== this.selfId(),
    );
    if (offers.length === 0) return;
    const warn = (error: unknown): undefined =>
      void log.warn("the trade offers could not be stored", { error });
    // Await storage only the first time, so that an offer is reported before the push that ends it.
    if (!this.toldOffers) {
      const stored = await storage.get(OFFERS, z.array(z.string())).catch(warn);
      this.toldOffers ??= stored ?? [];
    }
    for (const offer of offers) {
      const trade_id = offer.trade_id ?? offer.id;
      if (trade_id === undefined || this.toldOffers.includes(trade_id)) continue;
      this.toldOffers = [...this.toldOffers, trade_id].slice(-REMEMBERED);
      this.say("trade_offer", describeOffer(offer, trade_id), { ...offer, trade_id });
    }
    await storage.set(OFFERS, this.toldOffers).catch(warn);
  }
}
