import {
  type Link,
  type Poller,
  parseEach,
  poll,
  safeParseFrame,
  type WorldContext,
  WorldgateError,
} from "worldgate/adapter";
import { Api, type Call } from "./api.js";
import { Catalogue } from "./catalogue.js";
import { ExchangeNews } from "./exchange.js";
import { Geography } from "./geography.js";
import { Players } from "./players.js";
import { isBadToken } from "./refusals.js";
import type { Settings } from "./settings.js";
import { Named, Page, Sheet } from "./wire.js";

/** One of our avatars, as the shared poll sees it. */
export interface Member {
  readonly token: string;
  readonly sheet: Sheet;
  /** Call before reading the account. Pass the returned function the readable sheets and all the names. */
  beginRead(): (sheets: Sheet[], names: string[]) => void;
  /** Takes a sheet that is known to be current, if it is this character's, and any fight that led to it. */
  offer(sheet: Sheet, fight: unknown): void;
  showExits(): void;
  fail(reason: string): void;
}

/** What all avatars share, and the one poll that keeps it fresh. */
export class Game {
  readonly world: WorldContext<Settings>;
  readonly api: Api;
  readonly geography: Geography;
  readonly catalogue: Catalogue;
  readonly players: Players;
  readonly exchange: ExchangeNews;
  readonly members = new Set<Member>();
  readonly poller: Poller;
  private nextRoundAt = 0;

  constructor(world: WorldContext<Settings>) {
    this.world = world;
    this.api = new Api(world);
    this.catalogue = new Catalogue(world, this.api);
    this.players = new Players(world, this.api);
    this.exchange = new ExchangeNews(world.view, (account) =>
      [...this.members].some(({ sheet }) => sheet.account === account),
    );
    this.geography = new Geography(world, this.api, () => {
      for (const member of this.members) member.showExits();
    });
    this.poller = poll(world, { everyMs: world.settings.pollMs, run: (link) => this.round(link) });
  }

  /** Reads an account's characters, and brings all of its avatars up to date. */
  async readAccount(token: string, call: Call = {}): Promise<Sheet[]> {
    const members = [...this.members].filter((member) => member.token === token);
    const receivers = members.map((member) => member.beginRead());
    try {
      const { data } = await this.api.get("/my/characters", Page, { ...call, token });
      const sheets = parseEach(this.world, Sheet, data);
      const names = data.flatMap((each) => safeParseFrame(Named, each).data?.name ?? []);
      for (const receive of receivers) receive(sheets, names);
      return sheets;
    } catch (error) {
      if (isBadToken(error)) for (const member of members) member.fail(error.message);
      throw error;
    }
  }

  /** Runs one poll. The more requests it makes, the longer the next poll must wait. */
  private async round(link: Link): Promise<void> {
    const startedAt = performance.now();
    if (this.poller.online && startedAt < this.nextRoundAt) {
      const retryAfter = (this.nextRoundAt - startedAt) / 1000;
      throw new WorldgateError("rate_limited", "Polling has used its share of the budget.", { retryAfter });
    }
    let restMs = 0;
    const onReply = (moreMs: number): void => {
      link.alive();
      restMs += moreMs;
      this.nextRoundAt = startedAt + restMs;
    };
    const call = { signal: link.signal, onReply };
    try {
      await this.geography.refresh(call);
      await this.players.refresh(call);
    } catch (error) {
      // These reads need no credentials, so a refusal counts as an outage and is retried.
      throw WorldgateError.is(error, "refused") ? new WorldgateError("world_offline", error.message) : error;
    }
    const carryOn = (what: string) => (error: unknown) => {
      link.signal.throwIfAborted();
      link.alive();
      this.world.log.warn(`could not read ${what}`, { error });
    };
    await this.catalogue.refresh(call).catch(carryOn("the catalogue"));
    link.ready();
    for (const token of new Set([...this.members].map((member) => member.token))) {
      await this.readAccount(token, call).catch(carryOn("an account's characters"));
      await this.api.refreshRates(token, link.signal);
    }
  }
}
