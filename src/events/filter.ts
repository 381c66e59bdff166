import { mayEnter } from "../model/agent.js";
import { type Filter, typesMatching } from "../model/filter.js";
import { compilePattern } from "../model/pattern.js";
import type { Entry } from "./entry.js";
import type { Interest, Viewer } from "./interest.js";

export type { Viewer };

export type EntryTest = (entry: Entry) => boolean;

type Filtered = Pick<Entry, "seq" | "type" | "world" | "agent" | "parties" | "text">;

function maySee(viewer: Viewer | undefined, entry: Filtered): boolean {
  if (!viewer) return true;
  if (entry.agent !== undefined && (entry.agent !== viewer.id || entry.seq <= viewer.since)) return false;
  return mayEnter(viewer, entry.world);
}

/** One test for both what the viewer may see and what it asked for. A gap always passes. */
export function compileFilter(filter: Filter, viewer: Viewer | undefined): (entry: Filtered) => boolean {
  const worlds = filter.worlds && new Set(filter.worlds);
  const types = filter.types && new Set<string>(filter.types.flatMap(typesMatching));
  const pattern = filter.match === undefined ? undefined : compilePattern(filter.match);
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
    return !pattern || (entry.text !== undefined && pattern(entry.text));
  };
}

/** The types and worlds that the filter can let through. */
export function interestOf(
  { types, worlds, addressed, match }: Filter,
  viewer: Viewer | undefined,
): Interest {
  const onlySpeech = addressed || match !== undefined;
  const named = types?.flatMap(typesMatching);
  const possible = (type: string): boolean => type.startsWith("speech.") || type === "notice";
  const kept = onlySpeech ? (named ?? typesMatching("speech.*")).filter(possible) : named;
  return { types: kept, worlds, viewer, costly: match !== undefined };
}
