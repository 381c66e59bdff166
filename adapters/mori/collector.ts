import { type Scope, z } from "worldgate/adapter";
import type { Api } from "./api.js";
import { botId } from "./translate.js";

const Collecting = z.object({ enabled: z.boolean(), radius_tiles: z.int(), blacklist: z.array(z.int()) });
export type Collecting = z.infer<typeof Collecting>;

/** Borrows one bot's auto-collect, which is the only way to pick something up without a script. */
export class Collector {
  private readonly world: Scope;
  private readonly api: Api;
  private readonly botName: string;
  private readonly key: string;

  constructor(world: Scope, api: Api, botName: string) {
    this.world = world;
    this.api = api;
    this.botName = botName;
    this.key = `collecting:${botId(botName)}`;
  }

  /**
   * Collects within one tile, except for the blacklist. The old settings are stored first, to survive a
   * restart.
   */
  async borrow(was: Collecting, blacklist: number[]): Promise<void> {
    await this.world.storage.set(this.key, was);
    await this.api.order(this.botName, { type: "set_collect_config", radius_tiles: 1, blacklist });
    await this.api.order(this.botName, { type: "set_auto_collect", enabled: true });
  }

  /** Puts the settings back if they are borrowed, and returns them. */
  async giveBack(): Promise<Collecting | undefined> {
    const was = await this.world.storage.get(this.key, Collecting);
    if (!was) return undefined;
    const { enabled, ...config } = was;
    // Restore the switch before the radius, so that a bot that should not collect never does so at the wider
    // radius.
    await this.api.order(this.botName, { type: "set_auto_collect", enabled });
    await this.api.order(this.botName, { type: "set_collect_config", ...config });
    await this.world.storage.delete(this.key);
    return was;
  }

  /** Like `giveBack`, but only logs a failure. The next join, drop or pick-up tries again. */
  async tryGivingBack(): Promise<void> {
    await this.giveBack().catch((error: unknown) =>
      this.world.log.warn("the auto-collect settings were not put back", { error }),
    );
  }
}
