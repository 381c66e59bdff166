import type { NewEvent } from "../store/store.js";
import { charsOf, Entry } from "./entry.js";

const MAX_EVENTS = 8192;
const MAX_CHARS = 8_000_000;

/** The newest events, with no hole among them. Each becomes an `Entry` when it is first read. */
export class Tail {
  private readonly epoch: string;
  private held: (Entry | NewEvent)[] = [];
  private firstSeq: number;
  private chars = 0;

  constructor(epoch: string, head: number) {
    this.epoch = epoch;
    this.firstSeq = head + 1;
  }

  /** The event after the last one. Where the log has a hole, `dropBefore` comes first. */
  add(event: NewEvent): void {
    this.held.push(event);
    this.chars += charsOf(event);
    if (this.held.length > MAX_EVENTS || this.chars > MAX_CHARS)
      this.dropBefore(this.firstSeq + Math.ceil(this.held.length / 2));
  }

  /** Undefined unless it holds the event after `seq`. */
  after(seq: number, limit: number): Entry[] | undefined {
    const offset = seq + 1 - this.firstSeq;
    if (offset < 0 || offset >= this.held.length) return undefined;
    return this.held.slice(offset, offset + limit).map((event, index) => {
      if (event instanceof Entry) return event;
      const entry = new Entry(this.epoch, seq + 1 + index, event);
      this.held[offset + index] = entry;
      return entry;
    });
  }

  dropBefore(seq: number): void {
    if (seq <= this.firstSeq) return;
    this.held = this.held.slice(seq - this.firstSeq);
    this.firstSeq = seq;
    this.chars = this.held.reduce((sum, event) => sum + charsOf(event), 0);
  }
}
