import { isPassing } from "../model/event.js";
import type { NewEvent } from "../store/store.js";
import { Entry } from "./entry.js";

const MAX_EVENTS = 8192;
const MAX_CHARS = 8_000_000;

/**
 * An in-memory cache of the newest events, with no hole among them. A passing event becomes an `Entry` only
 * when it is first read.
 */
export class Tail {
  private readonly epoch: string;
  private held: (Entry | NewEvent)[] = [];
  /** The lasting events among `held`, for readers that want no passing ones. */
  private lasting: Entry[] = [];
  private firstSeq: number;
  private chars = 0;

  constructor(epoch: string, head: number) {
    this.epoch = epoch;
    this.firstSeq = head + 1;
  }

  /** Appends the event at the next position. To skip a hole in the log, call `dropBefore` first. */
  add(event: NewEvent): void {
    const entry = isPassing(event.type)
      ? undefined
      : new Entry(this.epoch, this.firstSeq + this.held.length, event);
    if (entry) this.lasting.push(entry);
    this.held.push(entry ?? event);
    this.chars += event.body.length;
    if (this.held.length > MAX_EVENTS || this.chars > MAX_CHARS)
      this.dropBefore(this.firstSeq + Math.ceil(this.held.length / 2));
  }

  /** Up to `limit` events after `seq`, or undefined if the event right after `seq` is not in memory. */
  after(seq: number, limit: number, lanes: "all" | "lasting"): Entry[] | undefined {
    const offset = seq + 1 - this.firstSeq;
    if (offset < 0 || offset >= this.held.length) return undefined;
    if (lanes === "lasting") {
      const start = this.lasting.findLastIndex((entry) => entry.seq <= seq) + 1;
      return this.lasting.slice(start, start + limit);
    }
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
    this.lasting = this.lasting.filter((entry) => entry.seq >= seq);
    this.firstSeq = seq;
    this.chars = this.held.reduce((sum, { body }) => sum + body.length, 0);
  }
}
