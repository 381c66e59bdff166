import type { Log } from "../common/log.js";
import { Changes } from "../common/waiting.js";
import { WorldgateError } from "../model/errors.js";
import type { NewEvent, Store, Write } from "../store/store.js";
import { withReadErrors } from "../store/unavailable.js";
import { Committer } from "./committer.js";
import { draftGap, Entry } from "./entry.js";

const TAIL_EVENTS = 8192;
const TAIL_CHARS = 8_000_000;
const EVENT_ID = /^evt_([0-9a-z]+)_([0-9a-z]{1,11})$/;

/** The position of a cursor from another store: before everything, and known to have missed events. */
const BEFORE_THIS_LOG = -1;

/** The ordered, durable record of events. Recent ones are also kept in memory for readers who keep up. */
export class EventLog {
  readonly store: Store;
  /** Notified after each commit that adds events. */
  readonly commits = new Changes();
  private readonly committer: Committer;
  private readonly listeners: ((events: readonly NewEvent[]) => void)[] = [];
  private tail: Entry[] = [];
  private tailChars = 0;
  private headSeq: number;

  private constructor(store: Store, head: number, log: Log) {
    this.store = withReadErrors(store, log);
    this.headSeq = head;
    this.committer = new Committer(store, head, log, {
      committed: (events, newHead) => this.publish(events, newHead),
      // The gap takes the next position, and the record resumes at the one after it.
      overflowed: (afterSeq) => this.append(draftGap(this.idOf(afterSeq + 2))),
    });
  }

  static async open(store: Store, log: Log): Promise<EventLog> {
    return new EventLog(store, (await store.bounds()).head, log);
  }

  /** The position of the newest committed event. */
  get head(): number {
    return this.headSeq;
  }

  get storeProblem(): string | undefined {
    return this.committer.problem;
  }

  /** Calls back with the events of each commit. */
  onCommit(listener: (events: readonly NewEvent[]) => void): void {
    this.listeners.push(listener);
  }

  /** Adds an event, records, or both in one transaction, retrying while the store is away. */
  append(event: NewEvent | undefined, writes?: readonly Write[]): void {
    this.committer.append(event, writes);
  }

  /** Stores records durably, or throws `store_unavailable` and stores none. */
  async write(writes: readonly Write[]): Promise<void> {
    await this.committer.write(writes);
  }

  /** The position of the last event appended before this call, once it is committed. */
  settled(): Promise<number> {
    return this.committer.write([]);
  }

  idOf(seq: number): string {
    return `evt_${this.store.epoch}_${seq.toString(36).padStart(8, "0")}`;
  }

  /** The position that a caller's cursor stands for. */
  async seqOf(cursor: string): Promise<number> {
    if (cursor === "start") return (await this.store.bounds()).oldest - 1;
    const [, epoch, digits] = EVENT_ID.exec(cursor) ?? [];
    if (!digits) {
      const detail = '"after" must be an event id, a cursor from look or a feed, or "start".';
      throw new WorldgateError("invalid_request", detail, { field: "after" });
    }
    const seq = Number.parseInt(digits, 36);
    return epoch === this.store.epoch && seq <= this.headSeq ? seq : BEFORE_THIS_LOG;
  }

  /** Events after `seq`. If the next ones are no longer held, a single `feed.gap` stands for them. */
  async read(seq: number, limit: number): Promise<Entry[]> {
    if (seq >= this.headSeq) return [];
    const offset = seq + 1 - (this.tail[0]?.seq ?? Infinity);
    if (offset >= 0) return this.tail.slice(offset, offset + limit);

    const head = this.headSeq;
    const events = await this.store.readEvents(seq, Math.min(limit, head - seq));
    // Up to the hole that a restored backup has, if it lies among these.
    const run = events.filter((event, index) => event.seq === seq + 1 + index);
    if (run.length > 0) return run.map((event) => new Entry(this.idOf(event.seq), event.seq, event));
    const oldest = events[0]?.seq ?? head + 1;
    // The gap takes the id of the last lost event, so that it works as a cursor too.
    return [new Entry(this.idOf(oldest - 1), oldest - 1, draftGap(this.idOf(oldest)))];
  }

  /** Drops from memory what retention has removed from the store. */
  forgetBefore(oldest: number): void {
    this.keepInTail(this.tail.filter((entry) => entry.seq >= oldest));
  }

  close(): Promise<void> {
    return this.committer.close();
  }

  private publish(events: readonly NewEvent[], head: number): void {
    if (events.length === 0) return;
    let seq = head - events.length;
    for (const event of events) {
      const entry = new Entry(this.idOf(++seq), seq, event);
      this.tail.push(entry);
      this.tailChars += entry.json.length;
      if (this.tail.length > TAIL_EVENTS || this.tailChars > TAIL_CHARS) {
        this.keepInTail(this.tail.slice(Math.ceil(this.tail.length / 2)));
      }
    }
    this.headSeq = head;
    for (const listener of this.listeners) listener(events);
    this.commits.notify();
  }

  private keepInTail(entries: Entry[]): void {
    this.tail = entries;
    this.tailChars = entries.reduce((sum, entry) => sum + entry.json.length, 0);
  }
}
