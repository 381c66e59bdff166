import type { WorldContext } from "worldgate/adapter";
import type { Api, Call } from "./api.js";
import { CHARACTER, playerEntity } from "./translate.js";
import { Player } from "./wire.js";

const PAGE_SIZE = 100;

/** Keeps other people's characters in the shared view. */
export class Players {
  private readonly world: WorldContext<unknown>;
  private readonly api: Api;
  private missed = new Set<string>();
  private listings = 0;

  constructor(world: WorldContext<unknown>, api: Api) {
    this.world = world;
    this.api = api;
  }

  async refresh(call: Call): Promise<void> {
    const { listings } = this;
    const players = await this.api.list("/characters/active", Player, {
      ...call,
      query: { size: PAGE_SIZE },
    });
    // Drop the reply if the socket pushed a list meanwhile, because that list may be newer.
    if (listings === this.listings) this.show(players);
  }

  /** A player can be missed between two pages, so one is removed only after two lists in a row omit them. */
  show(players: Player[]): void {
    const { view, agentOf } = this.world;
    const missed = new Set<string>();
    this.listings++;
    // Our avatars are known better from their own replies.
    view.snapshot(players.filter(({ name }) => !agentOf(name)).map(playerEntity), ({ id, type }) => {
      if (type !== CHARACTER || agentOf(id)) return false;
      if (!this.missed.has(id)) missed.add(id);
      return this.missed.has(id);
    });
    this.missed = missed;
  }
}
