import { RE2JS } from "re2js";
import { mayEnter } from "../model/agent.js";
import { type Filter, typesMatching } from "../model/filter.js";
import type { Entry } from "./entry.js";
import type { Interest } from "./sleepers.js";

/** The agent on whose behalf events are read. The admin, who sees everything, has none. */
export interface Viewer {
  id: string;
  worlds?: string[] | undefined;
  /** The log's head when the agent was created. Earlier private events were a namesake's. */
  since: number;
}

export type EntryTest = (entry: Entry) => boolean;

function maySee(viewer: Viewer | undefined, entry: Entry): boolean {
  if (!viewer) return true;
  if (entry.agent !== undefined && (entry.agent !== viewer.id || entry.seq <= viewer.since)) return false;
  return mayEnter(viewer, entry.world);
}

/** One test for both what the viewer may see and what it asked for. A gap always passes. */
export function compileFilter(filter: Filter, viewer: Viewer | undefined): EntryTest {
  const worlds = filter.worlds && new Set(filter.worlds);
  const types = filter.types && new Set<string>(filter.types.flatMap(typesMatching));
  const pattern = filter.match === undefined ? undefined : RE2JS.compile(filter.match);
  // Handlers of addressed events expect speech, unless they ask for notices by name.
  const namesNotices = filter.types?.includes("notice") === true;

  return (entry) => {
    if (entry.type === "feed.gap") return true;
    if (types?.has(entry.type) === false || worlds?.has(entry.world) === false) return false;
    if (!maySee(viewer, entry)) return false;
    const { by, to } = entry.parties;
    if (viewer && by === viewer.id && !filter.own) return false;
    const addressed =
      entry.type === "notice" ? namesNotices : viewer ? to.includes(viewer.id) : to.length > 0;
    if (filter.addressed && !addressed) return false;
    return !pattern || (entry.text !== undefined && pattern.test(entry.text));
  };
}

/** The types and worlds that the filter can let through, for any viewer. */
export function interestOf({ types, worlds, addressed, match }: Filter): Interest {
  const onlySpeech = addressed || match !== undefined;
  const named = types?.flatMap(typesMatching) ?? (onlySpeech ? typesMatching("speech.*") : undefined);
  return { types: named, worlds };
}
