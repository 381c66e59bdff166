import { Changes, childController, sleep } from "../common/waiting.js";
import type { Entry } from "../events/entry.js";
import { Feed } from "../events/feed.js";
import type { EntryTest } from "../events/filter.js";
import type { Interest } from "../events/sleepers.js";
import { type Scope, STORE_RETRY_MS } from "./context.js";

const READ_AHEAD = 128;
const IDLE_CHECKPOINT_MS = 30_000;
const CHECKPOINT_MS = 200;

interface IntakeOptions {
  wanted: EntryTest;
  interest(): Interest;
  /** After a crash or a rewind, the cursor can lie before failures that are already on record. */
  awaitsRetry(seq: number): boolean;
  arrived(): void;
}

/** One webhook's place in the log. It reads a little ahead, and saves its cursor a few times a second. */
export class Intake {
  private savedCursor = 0;
  private readonly scope: Scope;
  private readonly options: IntakeOptions;
  private readonly changes = new Changes();
  /** Read from the log and not yet tried. */
  private fresh: Entry[] = [];
  /** Positions that were read and whose first attempt has no outcome yet. */
  private readonly unsettled = new Set<number>();
  private readTo = 0;
  private feed: Feed | undefined;
  private reading: AbortController | undefined;
  private checkpointTimer: NodeJS.Timeout | undefined;

  constructor(scope: Scope, options: IntakeOptions) {
    this.scope = scope;
    this.options = options;
  }

  async start(): Promise<void> {
    const { id, tables, events } = this.scope;
    this.savedCursor = (await tables.cursors.get(id)) ?? events.head;
    void this.follow(this.savedCursor);
  }

  get lag(): number {
    const { head } = this.scope.events;
    return head - this.settledUpTo(this.feed?.upToDate ? head : (this.feed?.position ?? this.readTo));
  }

  /** Reads on under a new filter, which may want events that the old one slept through. */
  refilter(): void {
    void this.follow(this.feed?.upToDate ? this.scope.events.head : this.readTo);
  }

  has(seq: number): boolean {
    return this.unsettled.has(seq);
  }

  /** The next event to try, which the caller must `settle`. */
  take(): Entry | undefined {
    let entry = this.fresh.shift();
    // The filter or the grants may have changed since it was read.
    while (entry && !this.options.wanted(entry)) {
      this.settle(entry.seq);
      entry = this.fresh.shift();
    }
    this.changes.notify();
    return entry;
  }

  settle(seq: number): void {
    if (this.unsettled.delete(seq)) this.checkpointSoon();
  }

  /** Reads everything after `seq` again. It never skips ahead. */
  async rewind(seq: number): Promise<void> {
    const { id, tables, events } = this.scope;
    if (seq < this.savedCursor) await events.write([tables.cursors.put(id, seq)]);
    const from = Math.min(seq, this.readTo, (this.fresh[0]?.seq ?? Infinity) - 1);
    for (const entry of this.fresh) this.unsettled.delete(entry.seq);
    this.fresh = [];
    void this.follow(from);
    this.checkpoint();
  }

  checkpoint(): void {
    clearTimeout(this.checkpointTimer);
    this.checkpointTimer = undefined;
    const cursor = this.settledUpTo(this.readTo);
    if (cursor === this.savedCursor) return;
    const { id, tables, save } = this.scope;
    save(tables.cursors.put(id, cursor));
    this.savedCursor = cursor;
  }

  private checkpointSoon(): void {
    this.checkpointTimer ??= setTimeout(() => this.checkpoint(), CHECKPOINT_MS);
  }

  private settledUpTo(readTo: number): number {
    return Math.min(readTo, Math.min(...this.unsettled) - 1);
  }

  private async follow(from: number): Promise<void> {
    const { events, log, ended } = this.scope;
    this.reading?.abort();
    this.reading = childController(ended);
    const { signal } = this.reading;
    this.readTo = from;
    this.feed = undefined;
    const hasRoom = (): boolean => this.fresh.length < READ_AHEAD / 2;
    while ((await this.changes.until(hasRoom, Infinity, signal)) && !signal.aborted) {
      const feed = new Feed(events, this.readTo, this.options.wanted, this.options.interest());
      this.feed = feed;
      try {
        const entries = await feed.next(READ_AHEAD, IDLE_CHECKPOINT_MS, signal);
        if (signal.aborted) return;
        for (const entry of entries) this.admit(entry);
        this.readTo = feed.position;
        this.checkpointSoon();
        this.options.arrived();
      } catch (error) {
        log.warn("a webhook cannot read the log", { error });
        await sleep(STORE_RETRY_MS, signal).catch(() => {});
      }
    }
  }

  private admit(entry: Entry): void {
    if (entry.type === "feed.gap") {
      this.scope.log.warn("events that a webhook was owed are gone; it gets a feed.gap", { upTo: entry.id });
    }
    if (this.has(entry.seq) || this.options.awaitsRetry(entry.seq)) return;
    this.unsettled.add(entry.seq);
    this.fresh.push(entry);
  }
}
