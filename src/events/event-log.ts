import type { Log } from "../common/log.js";
import { Changes } from "../common/waiting.js";
import { WorldgateError } from "../model/errors.js";
import { Collection, type LogPage, type NewEvent, type Store, type Write } from "../store/store.js";
import { storeUnavailable, withReadErrors } from "../store/unavailable.js";
import { Committer } from "./committer.js";
import { draftGap } from "./draft.js";
import { Entry, eventId } from "./entry.js";
import { type Interest, lanesOf } from "./interest.js";
import { gapsFor, lastLoss } from "./losses.js";
import { Tail } from "./tail.js";
import { WaiterIndex } from "./waiters.js";

const FOLLOW_PAGE = 1000;
const FOLLOW_RETRY_MS = 250;
/** Readers that keep up get this long to take trimmed events from memory. */
const FORGET_AFTER_MS = 1000;
const EVENT_ID = /^evt_([0-9a-z]+)_([0-9a-z]{1,11})$/;

/**
 * The position given to a cursor from another store. Its reader gets a `feed.gap`, and then the oldest
 * events.
 */
const BEFORE_THIS_LOG = -1;

/** Events for a reader to filter. They include all that it may want up to position `upTo`. */
interface EntryPage {
  entries: Entry[];
  upTo: number;
}

/** The ordered, durable record of events. Recent ones are also kept in memory for readers who keep up. */
export class EventLog {
  readonly store: Store;
  private readonly commits = new Changes();
  readonly waiters = new WaiterIndex();
  private readonly committer: Committer;
  private readonly listeners: ((events: readonly NewEvent[]) => void)[] = [];
  private readonly tail: Tail;
  private headSeq: number;
  /** The highest position that any node is known to have committed. */
  private knownHead = 0;
  private following = false;
  private forgetting: { before: number } | undefined;

  private constructor(store: Store, head: number, log: Log) {
    this.store = withReadErrors(store, log);
    this.headSeq = head;
    this.tail = new Tail(store.epoch, head);
    this.committer = new Committer(store, head, log, {
      committed: (events, newHead) => this.onOwnCommit(events, newHead),
      // The gap takes the next position, and the record resumes at the one after it.
      overflowed: (afterSeq, passingOnly) =>
        this.append(draftGap(this.idOf(afterSeq + 2), { to: [], passingOnly })),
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

  /** Resolves to true once the head is past this position, or to false when the time is up or the signal aborts. */
  grownPast(seq: number, timeoutMs: number, signal: AbortSignal): Promise<boolean> {
    return this.commits.until(() => this.headSeq > seq, timeoutMs, signal);
  }

  /** Adds an event, records, or both in one transaction, retrying while the store is away. */
  append(event: NewEvent | undefined, writes?: readonly Write[]): void {
    this.committer.append(event, writes);
  }

  /** Stores records durably, or throws `store_unavailable` and stores none. */
  async write(writes: readonly Write[]): Promise<void> {
    await this.committer.write(writes);
    // This node may have stalled while it awaited the store. If its lease has lapsed, it must give up its
    // worlds before the caller goes on.
    this.store.peers?.checkLease();
  }

  /** Deletes a collection's records under a prefix, a page at a time, so that other work is not held up. */
  async clear(collection: string, prefix: string): Promise<void> {
    await this.flush();
    for await (const rows of new Collection(this.store, collection).pages(prefix)) {
      await this.write(rows.map(({ key }) => ({ collection, key, value: undefined })));
    }
  }

  /** The position of the last event appended before this call, once it is committed. */
  async flush(): Promise<number> {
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

  /** The position at which a new reader starts, so that it gets only events from after this call. */
  async now(): Promise<number> {
    return Math.max(await this.flush(), await this.latest());
  }

  idOf(seq: number): string {
    return eventId(this.store.epoch, seq);
  }

  /**
   * Call this before serving a reader that another node may have served. That node may have stopped short of a
   * gap, so the tail is dropped up to the last loss. That stretch is then read from the store, which reports the gap.
   */
  async adoptReaders(): Promise<void> {
    if (!this.store.peers) return;
    const { losses } = await this.store.readLog(this.headSeq, 1, "lasting");
    this.forget(lastLoss(losses) + 1);
  }

  /** The position that a caller's cursor stands for. */
  async seqOf(cursor: string): Promise<number> {
    const head = await this.latest();
    await this.adoptReaders();
    if (cursor === "start") return (await this.store.bounds()).oldest - 1;
    const [, epoch, digits] = EVENT_ID.exec(cursor) ?? [];
    if (!digits) {
      const detail = '"after" must be an event id, a cursor from look or a feed, or "start".';
      throw new WorldgateError("invalid_request", detail, { field: "after" });
    }
    const seq = Number.parseInt(digits, 36);
    return epoch === this.store.epoch && seq <= head ? seq : BEFORE_THIS_LOG;
  }

  /** The events after `seq` in the reader's lanes, if they are in memory. */
  readRecent(seq: number, limit: number, interest: Interest): EntryPage | undefined {
    if (seq >= this.headSeq) return { entries: [], upTo: seq };
    const entries = this.tail.after(seq, limit, lanesOf(interest));
    if (!entries) return undefined;
    const upTo = entries.length < limit ? this.headSeq : (entries.at(-1)?.seq ?? seq);
    return { entries: withoutPassingGaps(entries, interest), upTo };
  }

  /**
   * The events after `seq`, from memory or the store, with a `feed.gap` where events that the reader may
   * have wanted are lost.
   */
  async read(seq: number, limit: number, interest: Interest): Promise<EntryPage> {
    if (seq === BEFORE_THIS_LOG) {
      const upTo = (await this.store.bounds()).oldest - 1;
      return { entries: [this.gapAt(upTo)], upTo };
    }
    const recent = this.readRecent(seq, limit, interest);
    if (recent) return recent;

    const head = this.headSeq;
    const page = await this.store.readLog(seq, limit, lanesOf(interest));
    const upTo = Math.min(page.upTo, head);
    const held = page.events.map((event) => new Entry(this.store.epoch, event.seq, event));
    const gaps = [...new Set(gapsFor(page.losses, interest))]
      .filter((at) => at > seq)
      .map((at) => this.gapAt(at));
    // Only the store knows of a gap beyond this page. Drop the tail up to it, so that the next page is not
    // read from memory.
    for (const gap of gaps) if (gap.seq > upTo) this.forget(gap.seq + 1);
    const entries = [...withoutPassingGaps(held, interest), ...gaps].filter((entry) => entry.seq <= upTo);
    return { entries: gaps.length > 0 ? entries.sort((a, b) => a.seq - b.seq) : entries, upTo };
  }

  /** The event at this position, if it is still held. */
  async get(seq: number, interest: Interest = {}): Promise<Entry | undefined> {
    const { entries } = await this.read(seq - 1, 1, interest);
    return entries.find((entry) => entry.seq === seq && entry.type !== "feed.gap");
  }

  /** A gap takes the id of the last lost event, so that it works as a cursor too. */
  gapAt(seq: number): Entry {
    return new Entry(this.store.epoch, seq, draftGap(this.idOf(seq + 1)));
  }

  /** Drops from memory what retention has removed from the store. */
  forgetSoon(before: number): void {
    if (this.forgetting) {
      this.forgetting.before = Math.max(this.forgetting.before, before);
      return;
    }
    const forget = (seq: number): void => {
      const later = this.forgetting?.before ?? 0;
      this.forgetting = undefined;
      this.forget(seq);
      if (later > seq) this.forgetSoon(later);
    };
    this.forgetting = { before };
    setTimeout(forget, FORGET_AFTER_MS, before).unref();
  }

  close(): Promise<void> {
    return this.committer.close();
  }

  private forget(before: number): void {
    this.tail.dropBefore(Math.min(before, this.headSeq + 1));
  }

  private onOwnCommit(events: readonly NewEvent[], head: number): void {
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
    const take = ({ events, upTo }: LogPage): void => {
      for (const event of events) this.addToTail(event.seq, event);
      // Retention may have removed the events before this node read them. Skip them; readers learn of the gap
      // from the store.
      this.skipTo(events.length === 0 && upTo <= this.headSeq ? goal : upTo);
      this.commits.notify();
      goOn();
    };
    this.store.readLog(this.headSeq, FOLLOW_PAGE, "all").then(take, () => setTimeout(goOn, FOLLOW_RETRY_MS));
  }

  private addToTail(seq: number, event: NewEvent): void {
    if (seq <= this.headSeq) return;
    this.skipTo(seq - 1);
    this.waiters.wakeFor(event, this.headSeq);
    this.headSeq = seq;
    this.tail.add(event);
  }

  private skipTo(seq: number): void {
    if (seq <= this.headSeq) return;
    // The skipped events are unknown, so any reader may have wanted them.
    this.waiters.wakeAll(this.headSeq);
    this.tail.dropBefore(seq + 1);
    this.headSeq = seq;
  }
}

/**
 * For a reader of lasting events only, leaves out the gaps where a full backlog dropped only passing
 * events.
 */
function withoutPassingGaps(entries: Entry[], interest: Interest): Entry[] {
  return lanesOf(interest) === "all" ? entries : entries.filter(({ parties }) => !parties.passingOnly);
}
