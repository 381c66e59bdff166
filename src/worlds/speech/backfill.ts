import type { EventLog } from "../../events/event-log.js";
import { Feed } from "../../events/feed.js";
import { Collection } from "../../store/store.js";
import { SpeechIndex, toSpeechRef } from "../state/speech-index.js";

const PAGE = 1000;

type Exists = (agent: string) => boolean;

/**
 * Builds a world's speech index from the log, once, for a store written by a release that had no such index.
 * Otherwise the answer to a whisper from before the upgrade would be said in public.
 */
export async function backfillSpeechIndex(events: EventLog, world: string, exists: Exists): Promise<void> {
  const indexed = new Collection<true>(events.store, "speech-indexed-worlds");
  if (await indexed.get(world)) return;
  await indexLog(events, world, exists);
  events.append(undefined, [indexed.put(world, true)]);
}

async function indexLog(events: EventLog, world: string, exists: Exists): Promise<void> {
  const indexes = new Map<string | undefined, SpeechIndex>();
  await events.latest();
  const feed = new Feed(events, 0, (entry) => entry.type === "speech.heard" && entry.world === world, {
    types: ["speech.heard"],
  });
  const { signal } = new AbortController();
  for (
    let entries = await feed.next(PAGE, 0, signal);
    entries.length > 0;
    entries = await feed.next(PAGE, 0, signal)
  ) {
    for (const { agent, event, parties } of entries) {
      if (event.type !== "speech.heard" || (agent !== undefined && !exists(agent))) continue;
      const index = indexes.get(agent) ?? new SpeechIndex(events, world, agent);
      indexes.set(agent, index);
      index.set(event.data.id, toSpeechRef(event.data, parties));
    }
  }
}
