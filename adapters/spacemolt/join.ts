import { Serial, type WorldContext, WorldgateError } from "worldgate/adapter";
import type { Atlas } from "./atlas.js";
import { AddressBudget } from "./budget.js";
import { Credentials } from "./credentials.js";
import { Pilot } from "./pilot.js";
import type { Avatar, Settings } from "./settings.js";

/** Lets avatars in, each with an account of its own: a second login would throw the first out. */
export class Joiner {
  private readonly world: WorldContext<Settings>;
  private readonly atlas: Atlas;
  private readonly budget: AddressBudget;
  private readonly inUse = new Set<string>();
  private readonly joins = new Serial();

  constructor(world: WorldContext<Settings>, atlas: Atlas) {
    this.atlas = atlas;
    this.world = world;
    this.budget = new AddressBudget(world.settings);
  }

  async join(avatar: Avatar): Promise<Pilot> {
    if (avatar.at && !avatar.resumed) {
      const detail = 'A ship starts where the game has it. Join without "at", then move.';
      throw new WorldgateError("unsupported", detail, { field: "at" });
    }
    const account = avatar.account.username.toLowerCase();
    return this.joins.run(account, async () => {
      if (this.inUse.has(account))
        throw new WorldgateError(
          "conflict",
          "Another agent is flying this account. Join with one of your own.",
        );
      const credentials = new Credentials(avatar);
      await credentials.load();
      const pilot = new Pilot(this.world, avatar, this.budget, credentials, this.atlas);
      await pilot.connection.socket.whenReady();
      this.inUse.add(account);
      avatar.signal.addEventListener("abort", () => this.inUse.delete(account));
      return pilot;
    });
  }
}
