import type { Parties } from "../../events/draft.js";
import type { EventLog } from "../../events/event-log.js";
import { RecentRecords } from "../../events/recent-records.js";
import type { Speaker, Speech } from "../../model/event.js";

const COLLECTION = "speech-index";
const WHISPERS = 10_000;
const PUBLIC_IN_SHARED_VIEW = 10_000;
/** Smaller than the shared limit, since every avatar in a room indexes the same speech. */
const PUBLIC_IN_PRIVATE_VIEW = 2000;
const MAX_NAME_LENGTH = 200;

/** What a reply needs to know about the speech that it answers. The text is not kept. */
export interface SpeechRef extends Pick<Speech, "speaker" | "area" | "channel" | "direct" | "relayed"> {
  parties?: Parties | undefined;
  /** For the avatar's own whisper: whom it was for. */
  listener?: Speaker | undefined;
}

const short = (person: Speaker): Speaker => ({ ...person, name: person.name.slice(0, MAX_NAME_LENGTH) });

export function toSpeechRef(
  { speaker, area, channel, direct, relayed }: Speech,
  parties?: Parties,
): SpeechRef {
  return {
    speaker: short(speaker),
    area,
    channel,
    direct,
    relayed: relayed && { ...relayed, speaker: short(relayed.speaker) },
    parties,
  };
}

/**
 * The speaker and place of one view's speech, by speech id. It is stored, so that replies still work after a
 * restart.
 */
export class SpeechIndex {
  private readonly events: EventLog;
  /** Whispers have their own ring, so that a flood of public speech cannot evict the record that one was private. */
  private readonly whispers: RecentRecords<SpeechRef>;
  private readonly public: RecentRecords<SpeechRef>;
  private loaded = false;

  /** `agent` is undefined for a world's shared view. */
  constructor(events: EventLog, world: string, agent: string | undefined) {
    const prefix = `${agent ?? "*"}/${world}/`;
    const capacity = agent === undefined ? PUBLIC_IN_SHARED_VIEW : PUBLIC_IN_PRIVATE_VIEW;
    this.events = events;
    this.whispers = new RecentRecords(events, COLLECTION, `${prefix}whisper/`, WHISPERS);
    this.public = new RecentRecords(events, COLLECTION, `${prefix}public/`, capacity);
  }

  /** Call before the view hears anything. */
  async load(): Promise<void> {
    if (this.loaded) return;
    // The view that this one replaces may have left writes in the committer.
    await this.events.flush();
    await Promise.all([this.whispers.load(), this.public.load()]);
    this.loaded = true;
  }

  /** If a world has used an id twice, the whisper wins, because answering privately by mistake is the safer error. */
  get(id: string): SpeechRef | undefined {
    return this.whispers.get(id) ?? this.public.get(id);
  }

  set(id: string, ref: SpeechRef): void {
    (ref.direct ? this.whispers : this.public).set(id, ref);
  }
}

/** Deletes an agent's speech index in one world, or without `world` in all of them. */
export function forgetSpeechHeardBy(events: EventLog, agent: string, world?: string): Promise<void> {
  return events.clear(COLLECTION, world === undefined ? `${agent}/` : `${agent}/${world}/`);
}
