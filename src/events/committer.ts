import type { Log } from "../common/log.js";
import { messageOf, WorldgateError } from "../model/errors.js";
import type { NewEvent, Store, Write } from "../store/store.js";

const RETRY_MS = 250;
const MAX_BACKLOG_CHARS = 64_000_000;

interface Waiter {
  /** How many of the group's events came before it. */
  eventsBefore: number;
  writes: readonly Write[];
  resolve(seq: number): void;
  reject(error: unknown): void;
}

interface Group {
  events: NewEvent[];
  writes: Write[];
  waiters: Waiter[];
}

export interface CommitListener {
  committed(events: readonly NewEvent[], head: number): void;
  /** The store is back after an outage that outlasted the backlog's bound. */
  overflowed(): void;
}

/**
 * Group commit: whatever is handed over during one turn of the event loop shares one transaction
 * and one sync. While the store fails, events wait in a bounded backlog and callers are refused.
 */
export class Committer {
  private readonly store: Store;
  private readonly log: Log;
  private readonly listener: CommitListener;
  private next: Group = { events: [], writes: [], waiters: [] };
  private head: number;
  private busy = false;
  private closed = false;
  private failure: string | undefined;
  private backlogChars = 0;
  private dropped = 0;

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

  /** Records something that has happened. It is retried until the store takes it. */
  append(event: NewEvent | undefined, writes: readonly Write[] = []): void {
    if (this.failure !== undefined) {
      this.backlogChars += writes.reduce(
        (sum, write) => sum + (write.value?.length ?? 0),
        event?.body.length ?? 0,
      );
      if (this.backlogChars > MAX_BACKLOG_CHARS) {
        this.dropped++;
        return;
      }
    }
    if (event) this.next.events.push(event);
    for (const write of writes) this.next.writes.push(write);
    this.schedule();
  }

  /**
   * Stores what a caller asked for, or rejects and stores none of it. Resolves to the position of
   * the last event appended before the call, which is by then committed.
   */
  write(writes: readonly Write[]): Promise<number> {
    if (this.closed) return Promise.reject(unavailable("the gateway is stopping"));
    if (writes.length === 0 && !this.busy) return Promise.resolve(this.head);
    return new Promise((resolve, reject) => {
      this.next.waiters.push({ eventsBefore: this.next.events.length, writes, resolve, reject });
      for (const write of writes) this.next.writes.push(write);
      this.schedule();
    });
  }

  async close(): Promise<void> {
    await this.write([]).catch(() => this.log.error("stopping with events that the store would not take"));
    this.closed = true;
  }

  private schedule(): void {
    if (this.busy) return;
    this.busy = true;
    setImmediate(() => void this.flush());
  }

  private async flush(): Promise<void> {
    if (this.closed) return;
    const group = this.next;
    this.next = { events: [], writes: [], waiters: [] };
    try {
      const hasWork = group.events.length + group.writes.length > 0;
      if (hasWork) this.head = await this.store.commit(group.events, group.writes);
      if (hasWork && this.failure !== undefined) this.recover();
    } catch (error) {
      this.keepForRetry(group, messageOf(error));
      setTimeout(() => void this.flush(), RETRY_MS);
      return;
    }
    this.listener.committed(group.events, this.head);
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
    this.next = {
      events: [...group.events, ...this.next.events],
      writes: [...group.writes, ...this.next.writes].filter((write) => !refused.has(write)),
      waiters: [],
    };
    // With nothing left to retry, only a write of our own would show that the store is back.
    if (this.next.events.length + this.next.writes.length === 0) {
      this.next.writes.push({ collection: "meta", key: "probe", value: String(Date.now()) });
    }
    for (const waiter of waiters) waiter.reject(unavailable(failure));
  }

  private recover(): void {
    this.log.warn("the store takes writes again", { droppedEvents: this.dropped });
    const overflowed = this.dropped > 0;
    this.failure = undefined;
    this.backlogChars = 0;
    this.dropped = 0;
    if (overflowed) this.listener.overflowed();
  }
}

function unavailable(cause: string): WorldgateError {
  const detail = `The gateway cannot write to its store (${cause}). Try again shortly.`;
  return new WorldgateError("store_unavailable", detail, { retryAfter: 2 });
}
