import { setImmediate as nextLoop } from "node:timers/promises";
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
  /** The event's JSON on one line, without its id. */
  body: string;
}

export interface StoredEvent extends NewEvent {
  /** Counts from 1 and is never reused. It skips ahead only where older data may have been restored. */
  seq: number;
}

export type EventHeader = Omit<StoredEvent, "body">;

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

/** The log is one order of positions, stored in two lanes: a row for each lasting event, and runs of passing ones. */
export type Lane = "lasting" | "passing";

export interface LogBounds {
  /** The first event still held; `head + 1` when there is none. */
  oldest: number;
  /** The last event ever committed; 0 in a new store. */
  head: number;
  /** Of both lanes. */
  bytes: number;
  passingBytes: number;
}

/** The position of the last event of each kind that the log has lost. See `events/losses.ts`. */
export type Losses = Record<string, number>;

/** The key in `Losses` of events whose kind is not known. */
export const ANY_KIND = "*";

export interface LogPage {
  /** Oldest first. */
  events: StoredEvent[];
  /** The lanes that were read hold no others up to this position. */
  upTo: number;
  /** As they were at the moment of reading. */
  losses: Losses;
}

/** A row of the log, without its bodies. */
export interface RowInfo {
  /** The position of its last event. */
  seq: number;
  bytes: number;
  events: EventHeader[];
}

export interface RowRange {
  /** Continue past this position, in the direction of travel. */
  after: number;
  reverse?: boolean | undefined;
  limit: number;
}

/** Durable storage: one append-only log, and collections of small records in key order. Keys are ASCII. */
export interface Store {
  /** Chosen when the store is created, so that its event ids differ from every other store's. */
  readonly epoch: string;
  /** Present where several nodes can share the store. */
  readonly peers?: Peers | undefined;
  /** Applies all of it or none, and resolves to the log's head once it would survive a power cut. */
  commit(events: readonly NewEvent[], writes: readonly Write[]): Promise<number>;
  /** Up to `limit` events after `afterSeq`. Fewer come back when they are large or far apart. */
  readLog(afterSeq: number, limit: number, lanes: "all" | "lasting"): Promise<LogPage>;
  bounds(): Promise<LogBounds>;
  /** Fewer than `limit` come back when they are large, and none only at the lane's end. */
  listRows(lane: Lane, range: RowRange): Promise<RowInfo[]>;
  /** Removes these rows and records what the log has now lost, both or neither. */
  dropRows(lane: Lane, rows: readonly Pick<RowInfo, "seq" | "bytes">[], losses: Losses): Promise<void>;
  /** Gives one slice of unused disk back to the system, and resolves to whether there is more. */
  reclaim?(): Promise<boolean>;
  get(collection: string, key: string): Promise<string | undefined>;
  /** It stops short of `limit` once it has `MAX_READ_CHARS`. */
  list(collection: string, range: KeyRange): Promise<{ key: string; value: string }[]>;
  /** Stores the value unless the key has one, and resolves to whichever it has now. */
  putIfAbsent(collection: string, key: string, value: string): Promise<string>;
  close(): Promise<void>;
}

/** All of a store that nobody is writing to, for copying it. */
export interface Snapshot {
  epoch: string;
  head: number;
  losses: Losses;
  eventCount: number;
  /** By collection. */
  recordCounts: Map<string, number>;
  /** In order within each lane. */
  events(): Iterable<StoredEvent>;
  records(): Iterable<Write & { value: string }>;
  close(): void;
}

/** A read stops once it has this much, so that no read holds up the gateway or Redis. */
export const MAX_READ_CHARS = 256_000;
/** A log that has lost its end jumps to the time multiplied by this, which is far more than a gateway can commit. */
export const POSITIONS_PER_MS = 1000;
/** Sorts after every ASCII key. */
export const LAST_KEY = "\u{10FFFF}";

const SCAN_PAGE = 200;

/** A typed window on one collection. It only prepares writes, so that several can commit together. */
export class Collection<T> {
  private readonly store: Store;
  readonly name: string;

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

  /** Lets other work run between pages. */
  async *pages(
    prefix = "",
    reverse = false,
    from?: string,
  ): AsyncGenerator<{ key: string; value: string }[]> {
    for (let after = from; ; await nextLoop()) {
      const rows = await this.store.list(this.name, { prefix, after, reverse, limit: SCAN_PAGE });
      yield rows;
      const bytes = rows.reduce((sum, { value }) => sum + Buffer.byteLength(value), 0);
      if (rows.length < SCAN_PAGE && bytes < MAX_READ_CHARS) return;
      after = rows.at(-1)?.key;
    }
  }

  async *scan(prefix = "", reverse = false, from?: string): AsyncGenerator<{ key: string; value: T }> {
    for await (const rows of this.pages(prefix, reverse, from)) {
      for (const { key, value } of rows) yield { key, value: JSON.parse(value) as T };
    }
  }
}
