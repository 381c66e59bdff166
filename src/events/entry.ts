import { nowIso } from "../common/clock.js";
import { EVERY_WORLD, type EventBody } from "../model/event.js";
import type { NewEvent } from "../store/store.js";

/** Which of our agents a piece of speech involves. Filters need it; it is not part of the event. */
export interface Parties {
  by?: string | undefined;
  to: string[];
}

interface Audience {
  world: string;
  /** Makes the event private. */
  agent?: string | undefined;
}

export function draftEvent(
  { world, agent }: Audience,
  { type, data }: EventBody,
  parties?: Parties,
): NewEvent {
  return {
    timeMs: Date.now(),
    type,
    world,
    agent,
    parties: parties && (parties.by || parties.to.length > 0) ? JSON.stringify(parties) : undefined,
    body: JSON.stringify({ type, timestamp: nowIso(), world, agent, data }),
  };
}

const NO_PARTIES: Parties = { to: [] };

export const eventId = (epoch: string, seq: number): string =>
  `evt_${epoch}_${seq.toString(36).padStart(8, "0")}`;

/** A committed event. Every reader shares it, so it is written out once, and only if someone reads it. */
export class Entry {
  readonly seq: number;
  readonly type: string;
  readonly world: string;
  readonly agent: string | undefined;
  readonly parties: Parties;
  private readonly epoch: string;
  private readonly body: string;
  private writtenId: string | undefined;
  private writtenJson: string | undefined;
  private spokenText: string | undefined;

  constructor(epoch: string, seq: number, event: NewEvent) {
    this.epoch = epoch;
    this.seq = seq;
    this.type = event.type;
    this.world = event.world;
    this.agent = event.agent;
    this.parties = event.parties ? (JSON.parse(event.parties) as Parties) : NO_PARTIES;
    this.body = event.body;
  }

  get id(): string {
    this.writtenId ??= eventId(this.epoch, this.seq);
    return this.writtenId;
  }

  get json(): string {
    this.writtenJson ??= `{"id":"${this.id}",${this.body.slice(1)}`;
    return this.writtenJson;
  }

  /** The length of its JSON without the id. */
  get chars(): number {
    return this.body.length;
  }

  /** The words of a speech event. */
  get text(): string | undefined {
    if (this.type !== "speech.heard" && this.type !== "speech.edited") return undefined;
    this.spokenText ??= (JSON.parse(this.json) as { data: { text: string } }).data.text;
    return this.spokenText;
  }
}

export function draftGap(oldest: string): NewEvent {
  return draftEvent({ world: EVERY_WORLD }, { type: "feed.gap", data: { oldest } });
}
