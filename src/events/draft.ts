import { isoOf } from "../common/clock.js";
import { fieldsJson } from "../common/json-text.js";
import { EVERY_WORLD, type EventBody } from "../model/event.js";
import type { NewEvent } from "../store/store.js";

/** Which of our agents a piece of speech involves. Filters need it; it is not part of the event. */
export interface Parties {
  by?: string | undefined;
  to: string[];
  /** The id of the very speech that it answers, where its `replyTo` names a whole thread. */
  answers?: string | undefined;
  /** Where it answers a line that a bridge repeated: the original of that line. */
  answersOriginal?: { world: string; id: string } | undefined;
}

/** JSON, or something smaller that always writes the same JSON of about this length. */
export interface JsonText {
  length: number;
  toString(): string;
}

interface Audience {
  world: string;
  /** Makes the event private. */
  agent?: string | undefined;
}

/** What the events of one type, audience and millisecond share. */
interface Heading extends Omit<NewEvent, "body"> {
  /** The body, up to its data. */
  opening: string;
}

/**
 * An event on its way into the log. Its body is put together for whoever asks: a flood's worth of
 * whole bodies, kept until their commit, costs the garbage collector more than writing them does.
 */
export class Draft implements NewEvent {
  private readonly heading: Heading;
  private readonly data: JsonText;

  constructor(heading: Heading, data: JsonText) {
    this.heading = heading;
    this.data = data;
  }

  get timeMs(): number {
    return this.heading.timeMs;
  }

  get type(): string {
    return this.heading.type;
  }

  get world(): string {
    return this.heading.world;
  }

  get agent(): string | undefined {
    return this.heading.agent;
  }

  get parties(): string | undefined {
    return this.heading.parties;
  }

  get body(): string {
    return `${this.heading.opening}${this.data.toString()}}`;
  }

  /** About the length of its body. */
  get chars(): number {
    return this.heading.opening.length + this.data.length;
  }
}

export type Drafter = (type: EventBody["type"], data: JsonText, parties?: Parties) => Draft;

export function drafterFor({ world, agent }: Audience): Drafter {
  let last: Heading | undefined;
  return (type, data, involved) => {
    const timeMs = Date.now();
    const parties =
      involved && (involved.by || involved.to.length > 0) ? JSON.stringify(involved) : undefined;
    if (last?.timeMs !== timeMs || last.type !== type || last.parties !== parties) {
      const opening = `{${fieldsJson({ type, timestamp: isoOf(timeMs), world, agent })},"data":`;
      last = { timeMs, type, world, agent, parties, opening };
    }
    return new Draft(last, data);
  };
}

export function draftEvent(audience: Audience, { type, data }: EventBody, parties?: Parties): Draft {
  return drafterFor(audience)(type, JSON.stringify(data), parties);
}

export function draftGap(oldest: string): Draft {
  return draftEvent({ world: EVERY_WORLD }, { type: "feed.gap", data: { oldest } });
}
