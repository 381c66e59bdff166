import type { WorldEvent } from "../model/event.js";
import type { NewEvent } from "../store/store.js";
import { type Parties, partiesOf } from "./draft.js";

export const eventId = (epoch: string, seq: number): string =>
  `evt_${epoch}_${seq.toString(36).padStart(8, "0")}`;

/** A committed event. All readers share it, so it is parsed and serialised at most once, on first use. */
export class Entry {
  readonly seq: number;
  readonly type: string;
  readonly world: string;
  readonly agent: string | undefined;
  readonly parties: Parties;
  /** The event's JSON, without its id. */
  readonly body: string;
  private readonly epoch: string;
  private parsed: WorldEvent | undefined;
  private written: string | undefined;

  constructor(epoch: string, seq: number, event: NewEvent) {
    this.epoch = epoch;
    this.seq = seq;
    this.type = event.type;
    this.world = event.world;
    this.agent = event.agent;
    this.parties = partiesOf(event);
    this.body = event.body;
  }

  get id(): string {
    return this.parsed?.id ?? eventId(this.epoch, this.seq);
  }

  /** Shared between readers, so never change it. */
  get event(): WorldEvent {
    this.parsed ??= { id: this.id, ...JSON.parse(this.body) } as WorldEvent;
    return this.parsed;
  }

  get json(): string {
    this.written ??= JSON.stringify(this.event);
    return this.written;
  }

  /** The words of a speech event. */
  get text(): string | undefined {
    if (this.type !== "speech.heard" && this.type !== "speech.edited") return undefined;
    return (this.event.data as { text: string }).text;
  }
}
