/** A map that holds at most `capacity` entries, and forgets the oldest sixteenth when it overflows. */
export class RecentMap<V> {
  private readonly entries = new Map<string, V>();
  private readonly capacity: number;

  constructor(capacity: number) {
    this.capacity = capacity;
  }

  get(key: string): V | undefined {
    return this.entries.get(key);
  }

  set(key: string, value: V): void {
    this.entries.delete(key);
    this.entries.set(key, value);
    if (this.entries.size <= this.capacity) return;
    // Evict in bulk, because finding a Map's oldest key walks over every hole that deletions have left.
    let excess = Math.ceil(this.capacity / 16);
    for (const oldest of this.entries.keys()) {
      if (excess-- === 0) break;
      this.entries.delete(oldest);
    }
  }

  delete(key: string): void {
    this.entries.delete(key);
  }
}

/**
 * Bounded de-duplication.
 *
 * @example if (seen.add(frame.id)) handle(frame);
 */
export class RecentKeys {
  private readonly keys: RecentMap<true>;

  constructor(capacity: number) {
    this.keys = new RecentMap(capacity);
  }

  /** Remembers the key, and says whether it was new. */
  add(key: string): boolean {
    const isNew = !this.has(key);
    this.keys.set(key, true);
    return isNew;
  }

  has(key: string): boolean {
    return this.keys.get(key) === true;
  }
}
