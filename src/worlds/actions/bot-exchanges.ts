import { WorldgateError } from "../../model/errors.js";
import type { Speech } from "../../model/event.js";

const PAUSE_MS = 60_000;
/** An exchange with a gap this long has ended by itself. */
const LULL_MS = 300_000;

/** Keeps one avatar from answering other bots for ever. It only ever limits speaking, never hearing. */
export class BotExchanges {
  private readonly agent: string;
  private inARow = 0;
  private lastAnswered: Speech | undefined;
  private lastAnswerMs = -Infinity;

  constructor(agent: string) {
    this.agent = agent;
  }

  /** Counts the avatar's next line as an answer to the latest in `recent`. Returns an error if that exceeds `limit`. */
  count(recent: readonly Speech[], limit: number): WorldgateError | undefined {
    const authorOf = (speech: Speech): Speech["speaker"] => (speech.relayed ?? speech).speaker;
    const latest = recent.findLast((speech) => authorOf(speech).agent !== this.agent);
    if (!latest || latest.id === this.lastAnswered?.id) return undefined;

    const { kind, agent } = authorOf(latest);
    const sinceMs = performance.now() - this.lastAnswerMs;
    const byBot = kind === "bot" || agent !== undefined;
    if (!byBot || sinceMs > (this.inARow >= limit ? PAUSE_MS : LULL_MS)) this.inARow = 0;
    if (this.inARow >= limit) {
      const retryAfter = Math.ceil((PAUSE_MS - sinceMs) / 1000);
      const detail =
        `You have answered other bots ${limit} times in a row, which looks like a loop, so this was not said. ` +
        `Let the exchange end. You can speak again after a person has, or in ${retryAfter} s.`;
      return new WorldgateError("rate_limited", detail, { retryAfter });
    }
    if (byBot) this.inARow++;
    this.lastAnswered = latest;
    this.lastAnswerMs = performance.now();
    return undefined;
  }
}
