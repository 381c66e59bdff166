import { randomUUID } from "node:crypto";
import type { Line } from "../messages.js";

/** How far apart two clients may get the same line. */
const SAME_LINE_MS = 15_000;
const MAX_LINES = 2000;

interface Heard {
  line: Line;
  at: number;
  by: WeakSet<object>;
}

/**
 * Makes one line of the copies that each client gets. Chat has no ids, so a copy counts as the oldest equal line
 * that this client has not yet had. What is really said twice is therefore passed on twice.
 */
export class PublicChat {
  private readonly onLine: (line: Line) => void;
  private recent: Heard[] = [];

  constructor(onLine: (line: Line) => void) {
    this.onLine = onLine;
  }

  /** `since` is when this listener logged in: it gets no copy of what came before. Returns the line's id. */
  hear(listener: { since: number }, speaker: string, text: string): string {
    const at = performance.now();
    this.recent = this.recent.filter((heard) => at - heard.at < SAME_LINE_MS).slice(-MAX_LINES);
    let heard = this.recent.find(
      ({ line, at, by }) =>
        line.text === text && line.speaker === speaker && at >= listener.since && !by.has(listener),
    );
    if (!heard) {
      heard = { line: { id: randomUUID(), speaker, text }, at, by: new WeakSet() };
      this.recent.push(heard);
      this.onLine(heard.line);
    }
    heard.by.add(listener);
    return heard.line.id;
  }
}
