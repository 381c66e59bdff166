import type { NewEvent } from "../store/store.js";
import type { Parties } from "./draft.js";

const NO_PARTIES: Parties = { to: [] };

export const eventId = (epoch: string, seq: number): string =>
  `evt_${epoch}_${seq.toString(36).padStart(8, "0")}`;

/** About the length of an event's JSON, without writing it out. */
export const charsOf = (event: { chars: number } | NewEvent): number =>
  "chars" in event ? event.chars : event.body.length;

/** A committed event. Every reader shares it, so it is written out once, and only if someone reads it. */
export class Entry {
  readonly seq: number;
  readonly type: string;
  readonly world: string;
  readonly agent: string | undefined;
  readonly parties: Parties;
  /** About the length of its JSON. */
  readonly chars: number;
  private readonly epoch: string;
  private readonly event: NewEvent;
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
    this.chars = charsOf(event);
    this.event = event;
  }

  get id(): string {
    this.writtenId ??= eventId(this.epoch, this.seq);
    return this.writtenId;
  }

  get json(): string {
    this.writtenJson ??= `{"id":"${this.id}",${this.event.body.slice(1)}`;
    return this.writtenJson;
  }

  /** The words of a speech event. */
  get text(): string | undefined {
    if (this.type !== "speech.heard" && this.type !== "speech.edited") return undefined;
    this.spokenText ??= (JSON.parse(this.json) as { data: { text: string } }).data.text;
    return this.spokenText;
  }
}
