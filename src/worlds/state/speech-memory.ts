import { stripFormatting } from "../../adapter/text.js";
import { RecentMap } from "../../common/recent.js";
import type { Parties } from "../../events/draft.js";
import type { Speech } from "../../model/event.js";
import { type SpeechIndex, toSpeechRef } from "./speech-index.js";

const REMEMBERED_IDS = 10_000;
const RECENT_SPEECH = 100;

interface TimedSpeech {
  speech: Speech;
  /** Orders speech across views. */
  order: number;
}

let lastOrder = 0;

/** The text without markup, where that differs. */
export function plainOf(text: string, given: string | undefined): string | undefined {
  const plain = stripFormatting(given ?? text);
  return plain === text ? undefined : plain;
}

/** The ids of the speech that a view has seen, for dropping repeats, and the most recent speech in full. */
export class SpeechMemory {
  recent: TimedSpeech[] = [];
  private readonly known = new RecentMap<Parties | "deleted">(REMEMBERED_IDS);
  /** The stored index is not used to drop repeats, because some worlds count their ids from 1 again after a restart. */
  readonly index: SpeechIndex;

  constructor(index: SpeechIndex) {
    this.index = index;
  }

  has(id: string): boolean {
    return this.known.get(id) !== undefined;
  }

  partiesOf(id: string): Parties | undefined {
    const known = this.known.get(id);
    return known === "deleted" ? undefined : (this.index.get(id)?.parties ?? known);
  }

  mark(id: string): void {
    if (!this.has(id)) this.known.set(id, { to: [] });
  }

  add(speech: Speech, parties: Parties): void {
    this.known.set(speech.id, parties);
    // The echo of the avatar's own whisper must not erase whom it was for.
    const { listener } = this.index.get(speech.id) ?? {};
    this.index.set(speech.id, { ...toSpeechRef(speech, parties), listener });
    this.show(speech);
  }

  /**
   * Adds a line of history. An existing index entry is kept, since it was made when the line was heard and knows
   * more.
   */
  addHistory(speech: Speech, parties: Parties): void {
    if (this.known.get(speech.id) === "deleted") return;
    // Move a line that is already in `recent` to the end, so that the history stays in order.
    const shown = this.recent.find((each) => each.speech.id === speech.id);
    this.recent = this.recent.filter((each) => each !== shown);
    const heard = this.index.get(speech.id);
    this.mark(speech.id);
    if (!heard) this.index.set(speech.id, toSpeechRef(speech, parties));
    this.show(shown?.speech ?? { ...speech, relayed: heard?.relayed });
  }

  /** Returns false if the speech is known to be deleted or to have this text already. */
  edit(id: string, text: string, plain: string | undefined): boolean {
    const held = this.recent.find(({ speech }) => speech.id === id);
    if (held?.speech.text === text || this.known.get(id) === "deleted") return false;
    if (held) held.speech = { ...held.speech, text, plain };
    return true;
  }

  /** Returns false if it was deleted before. */
  delete(id: string): boolean {
    if (this.known.get(id) === "deleted") return false;
    this.known.set(id, "deleted");
    this.recent = this.recent.filter(({ speech }) => speech.id !== id);
    return true;
  }

  private show(speech: Speech): void {
    if (this.recent.push({ speech, order: ++lastOrder }) > RECENT_SPEECH) this.recent.shift();
  }
}
