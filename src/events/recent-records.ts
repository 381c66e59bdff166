import { Collection } from "../store/store.js";
import type { EventLog } from "./event-log.js";

/** Entries share a record, so that a flood of them costs few writes. */
const PAGE_SIZE = 16;

interface Numbered<T> {
  /** The entry's sequence number. Modulo the capacity, it is the entry's index in the ring. */
  n: number;
  key: string;
  value: T;
}

/**
 * The newest `capacity` entries of a map, read from memory and kept in the store as a ring buffer.
 * A change is committed with the events of the same turn. Only one node may use a ring at a time.
 */
export class RecentRecords<T> {
  private readonly log: EventLog;
  private readonly pages: Collection<Numbered<T>[]>;
  private readonly prefix: string;
  private readonly capacity: number;
  private readonly byKey = new Map<string, Numbered<T>>();
  private readonly ring: Numbered<T>[] = [];
  private readonly unsaved = new Set<number>();
  private next = 0;

  constructor(log: EventLog, collection: string, prefix: string, capacity: number) {
    this.log = log;
    this.pages = new Collection(log.store, collection);
    this.prefix = prefix;
    this.capacity = capacity;
  }

  /** Call before the first `set`. */
  async load(): Promise<void> {
    for await (const { value } of this.pages.scan(this.prefix)) for (const entry of value) this.hold(entry);
  }

  get(key: string): T | undefined {
    return this.byKey.get(key)?.value;
  }

  *values(): Iterable<T> {
    for (const { value } of this.byKey.values()) yield value;
  }

  /** Updating a key does not move it in the ring, so it is evicted no later. */
  set(key: string, value: T): void {
    const n = this.byKey.get(key)?.n ?? this.next;
    this.hold({ n, key, value });
    if (this.unsaved.size === 0) queueMicrotask(() => this.save());
    this.unsaved.add(Math.floor((n % this.capacity) / PAGE_SIZE));
  }

  private hold(entry: Numbered<T>): void {
    const place = entry.n % this.capacity;
    const replaced = this.ring[place];
    if (replaced) this.byKey.delete(replaced.key);
    this.ring[place] = entry;
    this.byKey.set(entry.key, entry);
    this.next = Math.max(this.next, entry.n + 1);
  }

  private save(): void {
    const writes = [...this.unsaved].map((page) => {
      const entries = this.ring.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE).filter(Boolean);
      return this.pages.put(this.prefix + page.toString(36).padStart(3, "0"), entries);
    });
    this.unsaved.clear();
    this.log.append(undefined, writes);
  }
}
