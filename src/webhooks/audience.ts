import { compileFilter, type EntryTest, interestOf, type Viewer } from "../events/filter.js";
import type { Interest } from "../events/sleepers.js";
import { mayEnter } from "../model/agent.js";
import { EVERY_WORLD } from "../model/event.js";
import type { Filter } from "../model/filter.js";
import { withinWorlds } from "./batch.js";
import type { Parcel, WebhookRecord } from "./records.js";

export interface Audience {
  wanted: EntryTest;
  interest(): Interest;
  /** For an event that was wanted once: a grant may have ended since. Gives what is left to send. */
  allowed(parcel: Parcel): Parcel | undefined;
}

/** Which events are for a webhook, under its filter and its agent's grants as they are at each moment. */
export function audienceOf(
  record: () => WebhookRecord,
  findAgent: (id: string) => Viewer | undefined,
): Audience {
  let compiled: { filter: Filter; viewer: Viewer | undefined; test: EntryTest } | undefined;
  return {
    wanted(entry) {
      const { agent, filter } = record();
      const viewer = agent === undefined ? undefined : findAgent(agent);
      if (agent !== undefined && !viewer) return false;
      if (compiled?.filter !== filter || compiled.viewer !== viewer) {
        compiled = { filter, viewer, test: compileFilter(filter, viewer) };
      }
      return compiled.test(entry);
    },
    interest() {
      const { agent, filter } = record();
      return interestOf(filter, agent === undefined ? undefined : findAgent(agent));
    },
    allowed(parcel) {
      const { agent } = record();
      if (agent === undefined) return parcel;
      const viewer = findAgent(agent);
      return viewer && withinWorlds(parcel, (world) => world === EVERY_WORLD || mayEnter(viewer, world));
    },
  };
}
