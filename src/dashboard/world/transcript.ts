import type { Speech, WorldEvent } from "../../model/event.js";

const MAX_BUBBLES = 12;
const BUBBLE_MS = 9000;
const MAX_NOTICES = 100;
export const MAX_LINES = 200;

interface Logged {
  event: string;
  timestamp: string;
  /** Its position in the one order that speech and notices share. */
  order: number;
}

export interface Notice extends Logged {
  name: string;
  text: string;
  agent: string | undefined;
}

export interface Line extends Speech, Logged {
  edited?: boolean;
  /** When it arrived, on this page's clock. Absent on history. */
  arrived?: number | undefined;
}

/** A world's latest speech, with edits and deletions applied, and its latest notices. */
export class Transcript {
  lines: Line[] = [];
  notices: Notice[] = [];
  private count = 0;

  apply(event: WorldEvent, arrived?: number): void {
    const { id, timestamp, agent } = event;
    const logged = { event: id, timestamp, order: this.count++ };
    if (event.type === "notice") {
      const { name, text } = event.data;
      this.notices = [...this.notices.slice(1 - MAX_NOTICES), { ...logged, name, text, agent }];
    } else if (event.type === "speech.heard") {
      const { data } = event;
      // The admin gets one copy from each avatar that heard it.
      const copy =
        agent &&
        this.lines.some(
          (line) =>
            line.id === data.id &&
            line.text === data.text &&
            Math.abs(Date.parse(line.timestamp) - Date.parse(timestamp)) < BUBBLE_MS,
        );
      if (!copy) this.lines = [...this.lines.slice(1 - MAX_LINES), { ...data, ...logged, arrived }];
    } else if (event.type === "speech.edited" || event.type === "speech.deleted") {
      const index = this.lines.findLastIndex(({ id }) => id === event.data.id);
      const line = this.lines[index];
      if (!line) return;
      this.lines =
        event.type === "speech.edited"
          ? this.lines.with(index, {
              ...line,
              text: event.data.text,
              plain: event.data.plain,
              edited: true,
              arrived,
            })
          : this.lines.toSpliced(index, 1);
    }
  }

  /** What each speaker has just said, by entity id, newest first. */
  bubbles(now: number): Map<string, string> {
    const fresh = this.lines.filter(({ arrived }) => arrived !== undefined && now - arrived < BUBBLE_MS);
    const latest = new Map<string, string>();
    for (const { speaker, text, plain = text } of fresh.slice(-MAX_BUBBLES).reverse()) {
      if (!latest.has(speaker.id)) latest.set(speaker.id, plain);
    }
    return latest;
  }
}
