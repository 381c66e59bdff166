import type { EventLog } from "../../events/event-log.js";
import { Feed } from "../../events/feed.js";
import { Collection } from "../../store/store.js";
import { SpeechIndex, toSpeechRef } from "../state/speech-index.js";

const PAGE = 1000;

/**
 * Indexes the speech that a world's log holds from a release without a speech index, once. Otherwise
 * the answer to a whisper from before the upgrade would be said in public.
 */
export async function backfillSpeechIndex(events: EventLog, world: string, agents: string[]): Promise<void> {
  const indexed = new Collection<true>(events.store, "speech-indexed-worlds");
  if (await indexed.get(world)) return;
  if (agents.length > 0) await indexLog(events, world, agents);
  events.append(undefined, [indexed.put(world, true)]);
}

async function indexLog(events: EventLog, world: string, agents: string[]): Promise<void> {
  const indexes = new Map(
    [undefined, ...agents].map((agent) => [agent, new SpeechIndex(events, world, agent)]),
  );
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
      if (event.type === "speech.heard")
        indexes.get(agent)?.set(event.data.id, toSpeechRef(event.data, parties));
    }
  }
}
