import { compileFilter, type EntryTest, interestOf, type Viewer } from "../events/filter.js";
import type { Interest } from "../events/interest.js";
import { mayEnter } from "../model/agent.js";
import { EVERY_WORLD } from "../model/event.js";
import type { Filter } from "../model/filter.js";
import { withinWorlds } from "./batch.js";
import type { Payload, WebhookRecord } from "./records.js";

export interface Subscription {
  wanted: EntryTest;
  interest(): Interest;
  /**
   * Checks a payload against the agent's current world grants, which may have shrunk since its events were
   * read. Returns the part that may still be sent.
   */
  allowed(payload: Payload): Payload | undefined;
}

/** Decides which events a webhook gets. Each call uses the current filter and the agent's current grants. */
export function subscriptionOf(
  record: () => WebhookRecord,
  findAgent: (id: string) => Viewer | undefined,
): Subscription {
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
    allowed(payload) {
      const { agent } = record();
      if (agent === undefined) return payload;
      const viewer = findAgent(agent);
      return viewer && withinWorlds(payload, (world) => world === EVERY_WORLD || mayEnter(viewer, world));
    },
  };
}
