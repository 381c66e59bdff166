import { RecentMap } from "../../common/recent.js";
import type { Relayed } from "../../model/event.js";
import type { SpeechRef } from "../state/speech-index.js";

const REMEMBERED = 1000;

/** The details that a bridge attaches to a line that it repeats. */
export interface Relay extends Relayed {
  /** What every line of the message starts with. */
  label: string;
  /** The speaker's own words in this message, before any escaping. They decide whom it addresses. */
  words: string;
  /** The agents whom the original addressed. They have it already, so the copy does not address them. */
  reached: string[];
  /** The original was deleted: remove the speech that `replaces` names, or else edit it. */
  deletes?: boolean | undefined;
}

/** The speech that a reply answers. */
export interface Answered extends SpeechRef {
  id: string;
  /** Its text, while that is in memory. */
  text?: string | undefined;
}

/** What the gateway knows about speech that it sent, and that the world's echo leaves out. */
export interface Intent {
  relay?: Relay | undefined;
  answers?: Answered | undefined;
}

/** What one world's avatars have lately sent, so that each echo can be matched with its intent. */
export class OutgoingSpeech {
  private readonly intents = new RecentMap<Intent>(REMEMBERED);
  private readonly inFlight = new Map<string, Intent>();

  /** Runs `send`, which resolves to the speech's id where the world gives one. */
  async track(
    agent: string,
    text: string,
    intent: Intent,
    send: () => Promise<string | undefined>,
  ): Promise<string | undefined> {
    this.intents.set(`${agent} text ${text.trim()}`, intent);
    this.inFlight.set(agent, intent);
    try {
      const id = await send();
      if (id !== undefined) this.intents.set(`${agent} id ${id}`, intent);
      return id;
    } finally {
      if (this.inFlight.get(agent) === intent) this.inFlight.delete(agent);
    }
  }

  /**
   * Matches by id, then by text, then to the send in flight: an echo can precede its id, and its text may be
   * altered.
   */
  intentOf(agent: string, id: string, text: string): Intent | undefined {
    return (
      this.intents.get(`${agent} id ${id}`) ??
      this.intents.get(`${agent} text ${text.trim()}`) ??
      this.inFlight.get(agent)
    );
  }
}
