interface Retry {
  /** On the clock of `performance.now()`, and Infinity while an attempt is under way. */
  dueMs: number;
  mayExpedite: boolean;
}

/** When each of one webhook's failed events is to be tried again, by its position in the log. */
export class Retries {
  /** No retry is due before this time. */
  private earliestDueMs = Infinity;
  private readonly pending = new Map<number, Retry>();

  get size(): number {
    return this.pending.size;
  }

  has(seq: number): boolean {
    return this.pending.has(seq);
  }

  schedule(seq: number, dueMs: number): void {
    this.set(seq, { dueMs, mayExpedite: true });
  }

  /** Schedules a retry that `expedite` skips by default, for an event that already failed an early attempt. */
  scheduleFixed(seq: number, dueMs: number): void {
    this.set(seq, { dueMs, mayExpedite: false });
  }

  delete(seq: number): boolean {
    return this.pending.delete(seq);
  }

  /** When to ask `takeDue` again. */
  nextDueMs(inOrder: boolean): number {
    return inOrder ? (this.pending.get(this.oldest)?.dueMs ?? Infinity) : this.earliestDueMs;
  }

  /**
   * Returns the position of a retry that is due. With `inOrder`, only the oldest qualifies. The retry stays
   * pending until it is scheduled again or deleted.
   */
  takeDue(now: number, inOrder: boolean): number | undefined {
    if (this.nextDueMs(inOrder) > now) return undefined;
    const only = inOrder ? this.oldest : undefined;
    let earliest = Infinity;
    for (const [seq, retry] of this.pending) {
      if (retry.dueMs <= now && seq === (only ?? seq)) {
        retry.dueMs = Infinity;
        return seq;
      }
      earliest = Math.min(earliest, retry.dueMs);
    }
    this.earliestDueMs = earliest;
    return undefined;
  }

  /** Makes retries due at once: a receiver that is back should not wait hours for what it missed. */
  expedite({ evenFixed = false } = {}): void {
    for (const [seq, { dueMs, mayExpedite }] of this.pending) {
      if ((mayExpedite || evenFixed) && dueMs !== Infinity) this.schedule(seq, 0);
    }
  }

  private get oldest(): number {
    let oldest = Infinity;
    for (const seq of this.pending.keys()) oldest = Math.min(oldest, seq);
    return oldest;
  }

  private set(seq: number, retry: Retry): void {
    this.pending.set(seq, retry);
    this.earliestDueMs = Math.min(this.earliestDueMs, retry.dueMs);
  }
}
