import { RecentMap } from "../common/recent.js";
import type { EventLog } from "../events/event-log.js";
import { RecentRecords } from "../events/recent-records.js";
import type { Speaker } from "../model/event.js";
import type { Quote } from "./lines.js";

export const PAIRS_COLLECTION = "bridge-pairs";

const REMEMBERED_LINES = 10_000;
const REMEMBERED_COPIES = 50_000;

/** A line's copy at one end. Its label, age and quote are kept so that an edit can repeat them. */
export interface Copy {
  /** The id of each message that the copy was split into. */
  ids: string[];
  label: string;
  age: string;
  replyTo?: string | undefined;
  quote?: Quote | undefined;
}

/** A line that has been relayed. Ends are named by `endKey`. */
export interface Line {
  end: string;
  id: string;
  speaker: Speaker;
  /** The start of the text, for replies to quote. Empty once the line has been deleted. */
  excerpt: string;
  copies: Record<string, Copy>;
}

const keyOf = (end: string, id: string): string => `${end} ${id}`;

/** Pairs the latest lines of one bridge with their copies at the other ends, across restarts. */
export class Pairs {
  private readonly lines: RecentRecords<Line>;
  /** The key of each copy's original. */
  private readonly originals = new RecentMap<string>(REMEMBERED_COPIES);

  constructor(events: EventLog, bridge: string) {
    this.lines = new RecentRecords(events, PAIRS_COLLECTION, `${bridge}/`, REMEMBERED_LINES);
  }

  async load(): Promise<void> {
    await this.lines.load();
    for (const line of this.lines.values()) this.index(line);
  }

  /** The line that was first said at this end, under this id. */
  original(end: string, id: string): Line | undefined {
    return this.lines.get(keyOf(end, id));
  }

  /** The line that has this id at this end, as the original or as a copy. */
  find(end: string, id: string): Line | undefined {
    return this.original(end, id) ?? this.lines.get(this.originals.get(keyOf(end, id)) ?? "");
  }

  /** Records the line's copy at one end, and keeps those at the others. */
  save(line: Omit<Line, "copies">, end: string, copy: Copy): void {
    const saved = { ...line, copies: { ...this.original(line.end, line.id)?.copies, [end]: copy } };
    this.lines.set(keyOf(line.end, line.id), saved);
    this.index(saved);
  }

  private index(line: Line): void {
    for (const [end, { ids }] of Object.entries(line.copies)) {
      for (const id of ids) this.originals.set(keyOf(end, id), keyOf(line.end, line.id));
    }
  }
}
