interface Retry {
  /** Infinity while an attempt is under way. */
  dueMs: number;
  mayHurry: boolean;
}

/** When each of one webhook's failed events is to be tried again, by its position in the log. */
export class Retries {
  /** No retry is due before this time. */
  earliestDueMs = Infinity;
  private readonly pending = new Map<number, Retry>();

  get size(): number {
    return this.pending.size;
  }

  has(seq: number): boolean {
    return this.pending.has(seq);
  }

  schedule(seq: number, dueMs: number): void {
    this.set(seq, { dueMs, mayHurry: true });
  }

  /** For an event that a healthy receiver has refused: trying early once more would not help. */
  scheduleUnhurried(seq: number, dueMs: number): void {
    this.set(seq, { dueMs, mayHurry: false });
  }

  delete(seq: number): boolean {
    return this.pending.delete(seq);
  }

  /** A retry that is due. It stays pending until it is scheduled again or deleted. */
  takeDue(now: number): number | undefined {
    if (this.earliestDueMs > now) return undefined;
    let earliest = Infinity;
    for (const [seq, retry] of this.pending) {
      if (retry.dueMs <= now) {
        retry.dueMs = Infinity;
        return seq;
      }
      earliest = Math.min(earliest, retry.dueMs);
    }
    this.earliestDueMs = earliest;
    return undefined;
  }

  /** Makes retries due at once: a receiver that is back should not wait hours for what it missed. */
  hurry(): void {
    for (const [seq, { dueMs, mayHurry }] of this.pending) {
      if (mayHurry && dueMs !== Infinity) this.schedule(seq, 0);
    }
  }

  private set(seq: number, retry: Retry): void {
    this.pending.set(seq, retry);
    this.earliestDueMs = Math.min(this.earliestDueMs, retry.dueMs);
  }
}
