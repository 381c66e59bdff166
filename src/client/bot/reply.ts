import type { Speech } from "../../model/event.js";
import type { SpeakInput } from "../../model/verbs.js";
import { WorldgateApiError } from "../error.js";
import { pause } from "../pause.js";
import type { Spoken } from "../types.js";

const UPDATE_PAUSE_MS = 200;
/** The last word is held back while streaming, so that a reply which outgrows its message breaks between words. */
const UNFINISHED_WORD = /\S{1,32}$/u;

/** Whole text, or pieces of it as they are made. */
export type ReplyContent = string | AsyncIterable<string>;

type Speak = (input: SpeakInput) => Promise<Spoken>;

/** A message that is edited as its text grows. */
class Draft {
  readonly #speak: Speak;
  #shown = "";
  #id: string | undefined;

  constructor(speak: Speak) {
    this.#speak = speak;
  }

  /** Resolves to whether the message can take further updates. */
  async show(text: string): Promise<boolean> {
    if (text.trim() === this.#shown.trim()) return true;
    const { result } = await this.#speak({ text: text.trim(), replaces: this.#id });
    this.#shown = text;
    this.#id = result.parts === 1 ? result.id : undefined;
    return this.#id !== undefined;
  }

  /** Whatever does not fit into the message is said after it. */
  async finish(text: string): Promise<void> {
    try {
      if (this.#id !== undefined) await this.show(text);
    } catch (error) {
      // If the edit may have got through, saying the rest could say it twice.
      if (!(error instanceof WorldgateApiError) || error.status < 400 || error.status >= 500) throw error;
    }
    const rest = text.slice(this.#shown.length).trim();
    if (rest) await this.#speak({ text: rest });
  }

  /** Whether a message has been sent. If so, `finish` makes up for a failed update. */
  get exists(): boolean {
    return this.#shown !== "";
  }
}

async function stream(pieces: AsyncIterable<string>, draft: Draft): Promise<void> {
  const complete = new AbortController();
  let text = "";
  let failure: { error: unknown } | undefined;
  const keepUpdating = async (): Promise<void> => {
    while (!complete.signal.aborted && (await draft.show(text.replace(UNFINISHED_WORD, "")))) {
      await pause(UPDATE_PAUSE_MS, complete.signal);
    }
  };
  const updating = keepUpdating().catch((error: unknown) => {
    if (!draft.exists) failure = { error };
  });
  try {
    for await (const piece of pieces) {
      if (failure) break;
      text += piece;
    }
  } finally {
    complete.abort();
    await updating;
  }
  if (failure) throw failure.error;
  await draft.finish(text);
}

/** Answers a whisper with a whisper, and anything else in its own area, channel and thread. */
export async function reply(
  speak: Speak,
  to: Speech,
  content: ReplyContent,
  canEdit: boolean,
): Promise<void> {
  const place = to.direct ? { to: to.speaker.id } : { area: to.area, channel: to.channel, replyTo: to.id };
  const draft = new Draft((input) => speak({ ...place, ...input }));
  if (typeof content === "string") return draft.finish(content);
  // No world promises that an edit stays as private as the whisper.
  if (canEdit && !to.direct) return stream(content, draft);
  let text = "";
  for await (const piece of content) text += piece;
  return draft.finish(text);
}
