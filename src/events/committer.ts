import { nowIso } from "../common/clock.js";
import type { Log } from "../common/log.js";
import { messageOf } from "../model/errors.js";
import { isPassing } from "../model/event.js";
import type { NewEvent, Store, Write } from "../store/store.js";
import { storeUnavailable } from "../store/unavailable.js";

const STOPPING = "the gateway is stopping";
const RETRY_MS = 250;
const LINGER_MS = 2;
/** The backlog refuses passing events beyond this size, to leave room for lasting ones. */
const MAX_PASSING_BACKLOG_CHARS = 64_000_000;
const MAX_BACKLOG_CHARS = 80_000_000;

interface CommitWaiter {
  /** How many of the group's events were appended before this caller's write. */
  eventsBefore: number;
  writes: readonly Write[];
  resolve(seq: number): void;
  reject(error: unknown): void;
}

interface Group {
  events: NewEvent[];
  writes: Write[];
  waiters: CommitWaiter[];
}

interface CommitListener {
  committed(events: readonly NewEvent[], head: number): void;
  /** The backlog was full, so events were dropped after the one that has or will get this position. */
  overflowed(afterSeq: number, passingOnly: boolean): void;
}

/**
 * Group commit: whatever is handed over during one turn of the event loop shares one transaction
 * and one sync. While the store is slow or failing, events wait in a bounded backlog; while it
 * fails, callers are refused.
 */
export class Committer {
  private readonly store: Store;
  private readonly log: Log;
  private readonly listener: CommitListener;
  private next: Group = { events: [], writes: [], waiters: [] };
  private head: number;
  private busy = false;
  /** True from when a group is handed to the store until the store has taken it, retries included. */
  private awaitingStore = false;
  private closed = false;
  private failure: string | undefined;
  private backlogChars = 0;
  private dropped = { passing: 0, lasting: 0 };
  /** When a commit last held records that a caller was waiting for. */
  private lastWriteAt = -Infinity;
  private linger: NodeJS.Timeout | undefined;

  constructor(store: Store, head: number, log: Log, listener: CommitListener) {
    this.store = store;
    this.head = head;
    this.log = log;
    this.listener = listener;
  }

  /** Why the store is failing, while it is. */
  get problem(): string | undefined {
    return this.failure;
  }

  /**
   * Queues an event and records for the next commit, and retries until the store takes them. A full backlog
   * drops events, which a `feed.gap` then reports, but it never drops records.
   */
  append(event: NewEvent | undefined, writes: readonly Write[] = []): void {
    if (this.closed) return;
    if (event && (!this.awaitingStore || this.admitToBacklog(event))) this.next.events.push(event);
    for (const write of writes) this.next.writes.push(write);
    this.schedule();
  }

  /**
   * Stores what a caller asked for, or rejects and stores none of it. Resolves to the position of
   * the last event appended before the call, which is by then committed.
   */
  write(writes: readonly Write[]): Promise<number> {
    if (this.closed) return Promise.reject(storeUnavailable("write to", STOPPING));
    if (writes.length === 0 && !this.busy) return Promise.resolve(this.head);
    return new Promise((resolve, reject) => {
      this.next.waiters.push({ eventsBefore: this.next.events.length, writes, resolve, reject });
      for (const write of writes) this.next.writes.push(write);
      this.schedule();
    });
  }

  async close(): Promise<void> {
    try {
      while (this.busy) await this.write([]);
    } catch {
      this.log.error("stopping with events that the store would not take");
    }
    this.closed = true;
    for (const waiter of this.next.waiters) waiter.reject(storeUnavailable("write to", STOPPING));
  }

  private admitToBacklog({ type, body }: NewEvent): boolean {
    const passing = isPassing(type);
    const fits = this.backlogChars + body.length <= (passing ? MAX_PASSING_BACKLOG_CHARS : MAX_BACKLOG_CHARS);
    if (fits) this.backlogChars += body.length;
    else this.dropped[passing ? "passing" : "lasting"]++;
    return fits;
  }

  private schedule(): void {
    const awaited = this.next.waiters.length > 0;
    if (this.busy && !(this.linger && awaited)) return;
    this.busy = true;
    clearTimeout(this.linger);
    this.linger = undefined;
    if (awaited || performance.now() - this.lastWriteAt > LINGER_MS) {
      setImmediate(() => void this.flush());
      return;
    }
    // A caller's write is often followed within moments by the world's echo, and then by the action's
    // outcome. Delay the commit briefly, so that the echo and the outcome share one sync instead of taking
    // two.
    this.linger = setTimeout(() => {
      this.linger = undefined;
      void this.flush();
    }, LINGER_MS);
  }

  private async flush(): Promise<void> {
    if (this.closed) return;
    const group = this.next;
    this.next = { events: [], writes: [], waiters: [] };
    this.awaitingStore = true;
    try {
      const hasWork = group.events.length + group.writes.length > 0;
      if (hasWork) this.head = await this.store.commit(group.events, group.writes);
    } catch (error) {
      this.keepForRetry(group, messageOf(error));
      setTimeout(() => void this.flush(), RETRY_MS);
      return;
    }
    this.listener.committed(group.events, this.head);
    this.caughtUp();
    if (group.waiters.some(({ writes }) => writes.length > 0)) this.lastWriteAt = performance.now();
    for (const waiter of group.waiters) waiter.resolve(this.head - group.events.length + waiter.eventsBefore);
    this.busy = false;
    const { events, writes, waiters } = this.next;
    if (events.length + writes.length + waiters.length > 0) this.schedule();
  }

  private keepForRetry(group: Group, failure: string): void {
    if (this.failure === undefined) this.log.error("the store refuses writes", { cause: failure });
    this.failure = failure;
    const waiters = [...group.waiters, ...this.next.waiters];
    const refused = new Set(waiters.flatMap((waiter) => waiter.writes));
    // Extend the array in place. Copying a full backlog at each retry makes hundreds of megabytes of garbage
    // a minute.
    for (const event of this.next.events) group.events.push(event);
    this.next = {
      events: group.events,
      writes: lastOfEachKey([...group.writes, ...this.next.writes].filter((write) => !refused.has(write))),
      waiters: [],
    };
    // If nothing is left to retry, add a probe write, since only a write can show that the store is back.
    if (this.next.events.length + this.next.writes.length === 0) {
      this.next.writes.push({ collection: "meta", key: "probe", value: nowIso() });
    }
    for (const waiter of waiters) waiter.reject(storeUnavailable("write to", failure));
  }

  private caughtUp(): void {
    if (this.failure !== undefined) this.log.warn("the store takes writes again");
    this.failure = undefined;
    this.awaitingStore = false;
    this.backlogChars = 0;
    const { passing, lasting } = this.dropped;
    if (passing + lasting === 0) return;
    this.log.error("events were dropped while the store was away", { passing, lasting });
    this.dropped = { passing: 0, lasting: 0 };
    this.listener.overflowed(this.head + this.next.events.length, lasting === 0);
  }
}

/** Keeps only the last write to each key, so that repeated updates do not grow the backlog. */
function lastOfEachKey(writes: Write[]): Write[] {
  return [...new Map(writes.map((write) => [`${write.collection}/${write.key}`, write])).values()];
}
