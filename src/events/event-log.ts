import type { Log } from "../common/log.js";
import { Changes } from "../common/waiting.js";
import { WorldgateError } from "../model/errors.js";
import type { NewEvent, Store, StoredEvent, Write } from "../store/store.js";
import { storeUnavailable, withReadErrors } from "../store/unavailable.js";
import { Committer } from "./committer.js";
import { type Draft, draftGap } from "./draft.js";
import { Entry, eventId } from "./entry.js";
import { Sleepers } from "./sleepers.js";
import { Tail } from "./tail.js";

const FOLLOW_PAGE = 1000;
const FOLLOW_RETRY_MS = 250;
const EVENT_ID = /^evt_([0-9a-z]+)_([0-9a-z]{1,11})$/;

/** The position of a cursor from another store: before everything, and known to have missed events. */
const BEFORE_THIS_LOG = -1;

/** The ordered, durable record of events. Recent ones are also kept in memory for readers who keep up. */
export class EventLog {
  readonly store: Store;
  private readonly commits = new Changes();
  readonly sleepers = new Sleepers();
  private readonly committer: Committer;
  private readonly listeners: ((events: readonly NewEvent[]) => void)[] = [];
  private readonly tail: Tail;
  private headSeq: number;
  /** The furthest that another node is known to have taken the log. */
  private knownHead = 0;
  private following = false;

  private constructor(store: Store, head: number, log: Log) {
    this.store = withReadErrors(store, log);
    this.headSeq = head;
    this.tail = new Tail(store.epoch, head);
    this.committer = new Committer(store, head, log, {
      committed: (events, newHead) => this.takeOwn(events, newHead),
      // The gap takes the next position, and the record resumes at the one after it.
      overflowed: (afterSeq) => this.append(draftGap(this.idOf(afterSeq + 2))),
    });
  }

  static async open(store: Store, log: Log): Promise<EventLog> {
    const events = new EventLog(store, (await store.bounds()).head, log);
    store.peers?.onAppend((head) => events.follow(head));
    await events.latest();
    return events;
  }

  /** The position of the newest committed event. */
  get head(): number {
    return this.headSeq;
  }

  get storeProblem(): string | undefined {
    return this.committer.problem;
  }

  /** Calls back with the events of each of this node's commits. */
  onCommit(listener: (events: readonly NewEvent[]) => void): void {
    this.listeners.push(listener);
  }

  /** Adds an event, records, or both in one transaction, retrying while the store is away. */
  append(event: Draft | undefined, writes?: readonly Write[]): void {
    this.committer.append(event, writes);
  }

  /** Stores records durably, or throws `store_unavailable` and stores none. */
  async write(writes: readonly Write[]): Promise<void> {
    await this.committer.write(writes);
    // A node that froze over the reply must let go of its worlds before it acts on it.
    this.store.peers?.checkLease();
  }

  /** The position of the last event appended before this call, once it is committed. */
  async settled(): Promise<number> {
    // Other nodes may have taken the log past this one's last commit.
    const before = this.headSeq;
    return Math.max(before, await this.committer.write([]));
  }

  /** The head, once this node has read all that any node had committed before this call. */
  async latest(): Promise<number> {
    const { peers } = this.store;
    if (!peers) return this.headSeq;
    const { head } = await this.store.bounds();
    this.follow(head);
    if (await this.commits.until(() => this.headSeq >= head, Infinity, peers.lost)) return this.headSeq;
    throw storeUnavailable("read", String(peers.lost.reason));
  }

  /** The position after which events are new to something that begins now. */
  async now(): Promise<number> {
    return Math.max(await this.settled(), await this.latest());
  }

  idOf(seq: number): string {
    return eventId(this.store.epoch, seq);
  }

  /** The position that a caller's cursor stands for. */
  async seqOf(cursor: string): Promise<number> {
    const head = await this.latest();
    if (cursor === "start") return (await this.store.bounds()).oldest - 1;
    const [, epoch, digits] = EVENT_ID.exec(cursor) ?? [];
    if (!digits) {
      const detail = '"after" must be an event id, a cursor from look or a feed, or "start".';
      throw new WorldgateError("invalid_request", detail, { field: "after" });
    }
    const seq = Number.parseInt(digits, 36);
    return epoch === this.store.epoch && seq <= head ? seq : BEFORE_THIS_LOG;
  }

  /** Events after `seq`, if they are in memory. */
  readRecent(seq: number, limit: number): Entry[] | undefined {
    return seq >= this.headSeq ? [] : this.tail.after(seq, limit);
  }

  /** Events after `seq`. If the next ones are no longer held, a single `feed.gap` stands for them. */
  async read(seq: number, limit: number): Promise<Entry[]> {
    const recent = this.readRecent(seq, limit);
    if (recent) return recent;

    const head = this.headSeq;
    const events = await this.store.readEvents(seq, Math.min(limit, head - seq));
    // Up to the hole that a restored backup has, if it lies among these.
    const run = events.filter((event, index) => event.seq === seq + 1 + index);
    if (run.length > 0) return run.map((event) => new Entry(this.store.epoch, event.seq, event));
    const oldest = events[0]?.seq ?? head + 1;
    // The gap takes the id of the last lost event, so that it works as a cursor too.
    return [new Entry(this.store.epoch, oldest - 1, draftGap(this.idOf(oldest)))];
  }

  /** Drops from memory what retention has removed from the store. */
  forgetBefore(oldest: number): void {
    this.tail.dropBefore(Math.min(oldest, this.headSeq + 1));
  }

  close(): Promise<void> {
    return this.committer.close();
  }

  private takeOwn(events: readonly NewEvent[], head: number): void {
    if (events.length === 0) return;
    for (const listener of this.listeners) listener(events);
    const first = head - events.length + 1;
    if (first > this.headSeq + 1) {
      // Another node's events come in between.
      this.follow(head);
      return;
    }
    for (const [index, event] of events.entries()) this.addToTail(first + index, event);
    this.commits.notify();
  }

  /** Reads the log up to a position that another node has reached. */
  private follow(head: number): void {
    this.knownHead = Math.max(this.knownHead, head);
    if (this.following || this.knownHead <= this.headSeq || this.store.peers?.lost.aborted) return;
    this.following = true;
    const goal = this.knownHead;
    const goOn = (): void => {
      this.following = false;
      this.follow(goal);
    };
    const take = (events: StoredEvent[]): void => {
      for (const event of events) this.addToTail(event.seq, event);
      // Retention was quicker. Readers find the gap for themselves.
      if (events.length === 0) this.skipTo(goal);
      this.commits.notify();
      goOn();
    };
    this.store.readEvents(this.headSeq, FOLLOW_PAGE).then(take, () => setTimeout(goOn, FOLLOW_RETRY_MS));
  }

  private addToTail(seq: number, event: NewEvent): void {
    if (seq <= this.headSeq) return;
    this.skipTo(seq - 1);
    this.sleepers.wakeFor(event, this.headSeq);
    this.headSeq = seq;
    this.tail.add(event);
  }

  private skipTo(seq: number): void {
    if (seq <= this.headSeq) return;
    // What lies in a hole may have been of interest to anyone.
    this.sleepers.wakeAll(this.headSeq);
    this.tail.dropBefore(seq + 1);
    this.headSeq = seq;
  }
}
