import type { Peers } from "./peers.js";

/** An event on its way into the log. Everything but `body` is there to be filtered on without parsing. */
export interface NewEvent {
  timeMs: number;
  type: string;
  world: string;
  /** The only agent that may see it; undefined when it is shared. */
  agent: string | undefined;
  /** For speech: the agent who spoke and the agents addressed, as JSON. */
  parties: string | undefined;
  /** The event's JSON, without its id. */
  body: string;
}

export interface StoredEvent extends NewEvent {
  /** Counts from 1 and is never reused. It skips ahead only where a backup was restored. */
  seq: number;
}

/** Puts JSON under a key, or with `value: undefined` deletes it. */
export interface Write {
  collection: string;
  key: string;
  value: string | undefined;
}

export interface KeyRange {
  prefix?: string | undefined;
  /** Continue past this key, in the direction of travel. */
  after?: string | undefined;
  reverse?: boolean | undefined;
  limit: number;
}

export interface LogBounds {
  /** The first event still held; `head + 1` when there is none. */
  oldest: number;
  /** The last event ever committed; 0 in a new store. */
  head: number;
  bytes: number;
}

export interface TrimRule {
  /** Events before this time go, unless they come after `keepAfter`. */
  beforeMs: number;
  keepAfter: number;
  /** The oldest events go, whoever still wants them, while the log is larger than this. */
  maxBytes: number;
}

/** Durable storage: one append-only log, and collections of small records in key order. Keys are ASCII. */
export interface Store {
  /** Chosen when the store is created, so that its event ids differ from every other store's. */
  readonly epoch: string;
  /** Present where several nodes can share the store. */
  readonly peers?: Peers | undefined;
  /** Applies all of it or none, and resolves to the log's head once it would survive a power cut. */
  commit(events: readonly NewEvent[], writes: readonly Write[]): Promise<number>;
  /**
   * Present where a commit can be waited for without the event loop. Blocks until the one under way
   * has ended, so that the worlds are read no faster than the disk takes them. True if it succeeded.
   */
  holdForCommit?(): boolean;
  /** Up to `limit` events after `seq`, oldest first. Fewer come back when they are large. */
  readEvents(afterSeq: number, limit: number): Promise<StoredEvent[]>;
  bounds(): Promise<LogBounds>;
  /** Removes one bounded slice of old events, and resolves to how many. Repeat until 0. */
  trimEvents(rule: TrimRule): Promise<number>;
  get(collection: string, key: string): Promise<string | undefined>;
  list(collection: string, range: KeyRange): Promise<{ key: string; value: string }[]>;
  /** Stores the value unless the key has one, and resolves to whichever it has now. */
  putIfAbsent(collection: string, key: string, value: string): Promise<string>;
  close(): Promise<void>;
}

/** All of a store that nobody is writing to, for copying it. */
export interface Snapshot extends Omit<LogBounds, "oldest"> {
  epoch: string;
  eventCount: number;
  /** By collection. */
  recordCounts: Map<string, number>;
  events(): Iterable<StoredEvent>;
  records(): Iterable<Write & { value: string }>;
  close(): void;
}

/** A read of events stops once it has this much. */
export const MAX_READ_CHARS = 4_000_000;
/** Sorts after every ASCII key. */
export const LAST_KEY = "\u{10FFFF}";

const SCAN_PAGE = 500;

/** A typed window on one collection. It only prepares writes, so that several can commit together. */
export class Collection<T> {
  private readonly store: Store;
  private readonly name: string;

  constructor(store: Store, name: string) {
    this.store = store;
    this.name = name;
  }

  put(key: string, value: T): Write {
    return { collection: this.name, key, value: JSON.stringify(value) };
  }

  delete(key: string): Write {
    return { collection: this.name, key, value: undefined };
  }

  async get(key: string): Promise<T | undefined> {
    const json = await this.store.get(this.name, key);
    return json === undefined ? undefined : (JSON.parse(json) as T);
  }

  async list(range: KeyRange): Promise<{ key: string; value: T }[]> {
    const rows = await this.store.list(this.name, range);
    return rows.map(({ key, value }) => ({ key, value: JSON.parse(value) as T }));
  }

  async *scan(prefix = "", reverse = false, from?: string): AsyncGenerator<{ key: string; value: T }> {
    let after = from;
    do {
      const rows = await this.list({ prefix, after, reverse, limit: SCAN_PAGE });
      yield* rows;
      after = rows.length === SCAN_PAGE ? rows.at(-1)?.key : undefined;
    } while (after !== undefined);
  }

  async deleteAll(prefix: string): Promise<Write[]> {
    const writes: Write[] = [];
    for await (const { key } of this.scan(prefix)) writes.push(this.delete(key));
    return writes;
  }
}
