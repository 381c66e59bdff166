import { Changes, childController, onAbort, sleep } from "../common/waiting.js";
import type { Entry } from "../events/entry.js";
import { Feed } from "../events/feed.js";
import type { EntryTest } from "../events/filter.js";
import type { Interest } from "../events/sleepers.js";
import type { Batch } from "../model/webhook.js";
import type { ChatFormat } from "./chat-formats.js";
import { chatLine } from "./chat-message.js";
import { type Scope, STORE_RETRY_MS } from "./context.js";

/** How much it reads at a time, and reads more below half of. A batch needs more. */
const READ_AHEAD = { events: 128, chars: 128_000 };
/** A batch takes no further event once it is this large. */
const MAX_BATCH_CHARS = 1_000_000;
const IDLE_CHECKPOINT_MS = 30_000;
const CHECKPOINT_MS = 200;

interface IntakeOptions {
  wanted: EntryTest;
  interest(): Interest;
  batch(): Batch | undefined;
  format(): ChatFormat | undefined;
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
  private freshChars = 0;
  /** When the oldest of them was read. */
  private freshSinceMs = 0;
  /** Positions that were read and whose first attempt has no outcome yet. */
  private readonly unsettled = new Set<number>();
  private lastReadMs = 0;
  private readTo = 0;
  private feed: Feed | undefined;
  private reading: AbortController | undefined;
  private checkpointTimer: NodeJS.Timeout | undefined;

  constructor(scope: Scope, options: IntakeOptions) {
    this.scope = scope;
    this.options = options;
    onAbort(scope.ended, () => this.putBackFresh());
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
    const readTo = this.feed?.upToDate ? this.scope.events.head : this.readTo;
    void this.follow(Math.min(readTo, this.putBackFresh()));
  }

  has(seq: number): boolean {
    return this.unsettled.has(seq);
  }

  /** When `take` should be called: at once, when a batch that is not full has waited enough, or never. */
  get dueMs(): number {
    if (this.fresh.length === 0) return Infinity;
    const { max = 1, waitMs = 0 } = this.options.batch() ?? {};
    return this.fresh.length >= max || this.freshChars >= MAX_BATCH_CHARS ? 0 : this.freshSinceMs + waitMs;
  }

  /** The events of the next request, which the caller must `settle`. */
  take(): Entry[] {
    const asked = this.options.batch()?.max ?? 1;
    const max = this.fittingOneMessage(asked);
    const leavesSome = max < Math.min(asked, this.fresh.length);
    const taken: Entry[] = [];
    for (let chars = 0; taken.length < max && chars < MAX_BATCH_CHARS; ) {
      const entry = this.fresh.shift();
      if (!entry) break;
      this.countFresh(-entry.body.length);
      chars += entry.body.length;
      taken.push(entry);
    }
    // What is left came with the last read, unless it was due too and the chat message had no room for it.
    if (!leavesSome) this.freshSinceMs = this.lastReadMs;
    this.changes.notify();
    return taken;
  }

  settle(seq: number): void {
    if (this.unsettled.delete(seq)) this.checkpointSoon();
  }

  /** Reads everything after `seq` again. It never skips ahead. */
  async rewind(seq: number): Promise<void> {
    const { id, tables, events } = this.scope;
    if (seq < this.savedCursor) await events.write([tables.cursors.put(id, seq)]);
    void this.follow(Math.min(seq, this.readTo, this.putBackFresh()));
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

  /** How many of the next `max` events one chat message holds. Without a format, all of them. */
  private fittingOneMessage(max: number): number {
    const format = this.options.format();
    if (!format || max === 1) return max;
    let length = -1;
    const firstLeftOut = this.fresh.slice(0, max).findIndex(({ event }) => {
      length += 1 + chatLine(format, event).length;
      return length > format.maxLength;
    });
    return firstLeftOut === -1 ? max : firstLeftOut;
  }

  private get readAhead(): typeof READ_AHEAD {
    const max = this.options.batch()?.max;
    return max === undefined || !this.scope.quota.hasRoomForLargeBatches
      ? READ_AHEAD
      : { events: Math.max(READ_AHEAD.events, 4 * max), chars: 2 * MAX_BATCH_CHARS };
  }

  /** Lets go of what is read and not yet tried, and returns the position from which to read it again. */
  private putBackFresh(): number {
    const before = (this.fresh[0]?.seq ?? Infinity) - 1;
    for (const entry of this.fresh.splice(0)) this.unsettled.delete(entry.seq);
    this.countFresh(-this.freshChars);
    this.readTo = Math.min(this.readTo, before);
    return before;
  }

  private countFresh(chars: number): void {
    this.freshChars += chars;
    this.scope.quota.readAheadChars += chars;
  }

  private checkpointSoon(): void {
    this.checkpointTimer ??= setTimeout(() => this.checkpoint(), CHECKPOINT_MS);
  }

  private settledUpTo(readTo: number): number {
    let upTo = readTo;
    for (const seq of this.unsettled) upTo = Math.min(upTo, seq - 1);
    return upTo;
  }

  private async follow(from: number): Promise<void> {
    const { events, log, ended } = this.scope;
    this.reading?.abort();
    this.reading = childController(ended);
    const { signal } = this.reading;
    this.readTo = from;
    this.feed = undefined;
    const hasRoom = (): boolean => {
      const { events, chars } = this.readAhead;
      return this.fresh.length < events / 2 && this.freshChars < chars / 2;
    };
    while ((await this.changes.until(hasRoom, Infinity, signal)) && !signal.aborted) {
      const feed = new Feed(events, this.readTo, this.options.wanted, this.options.interest());
      this.feed = feed;
      try {
        // A little at a time, so that webhooks which wake together cannot overdraw their owner's quota.
        const entries = await feed.next(this.readAhead.events, IDLE_CHECKPOINT_MS, signal, READ_AHEAD.chars);
        if (signal.aborted) return;
        this.lastReadMs = performance.now();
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
    if (this.fresh.push(entry) === 1) this.freshSinceMs = this.lastReadMs;
    this.countFresh(entry.body.length);
  }
}
