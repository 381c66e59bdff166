import { Changes, childController, onAbort, sleep } from "../common/waiting.js";
import type { Entry } from "../events/entry.js";
import { Feed } from "../events/feed.js";
import type { EntryTest } from "../events/filter.js";
import type { Interest } from "../events/interest.js";
import type { Batch } from "../model/webhook.js";
import type { ChatFormat } from "./chat-formats.js";
import { chatLine } from "./chat-message.js";
import { STORE_RETRY_MS, type WebhookContext } from "./context.js";

/** The size of one read from the log. The queue refills below half of this. Batching webhooks read more. */
const READ_AHEAD = { events: 128, chars: 128_000 };
/** A batch takes no further event once it is this large. */
const MAX_BATCH_CHARS = 1_000_000;
const IDLE_CHECKPOINT_MS = 30_000;
const CHECKPOINT_MS = 200;

interface DeliveryQueueOptions {
  wanted: EntryTest;
  interest(): Interest;
  batch(): Batch | undefined;
  format(): ChatFormat | undefined;
  /**
   * Whether the event is already stored for a retry. A crash or a rewind can put the cursor before such
   * events.
   */
  awaitsRetry(seq: number): boolean;
  /** Called after each read from the log. */
  onRead(): void;
}

/**
 * The events that one webhook has yet to try for the first time. The queue reads a little ahead in the log,
 * and saves the webhook's cursor a few times a second.
 */
export class DeliveryQueue {
  private savedCursor = 0;
  private readonly context: WebhookContext;
  private readonly options: DeliveryQueueOptions;
  private readonly changes = new Changes();
  /** Events that have been read from the log and not yet tried. */
  private queued: Entry[] = [];
  private queuedChars = 0;
  /** When the oldest queued event was read. */
  private queuedSinceMs = 0;
  /** Positions that were read and whose first attempt has no outcome yet. */
  private readonly unacknowledged = new Set<number>();
  private lastReadMs = 0;
  private readTo = 0;
  private feed: Feed | undefined;
  private reading: AbortController | undefined;
  private checkpointTimer: NodeJS.Timeout | undefined;

  constructor(context: WebhookContext, options: DeliveryQueueOptions) {
    this.context = context;
    this.options = options;
    onAbort(context.ended, () => this.dropQueued());
  }

  async start(): Promise<void> {
    const { id, tables, events } = this.context;
    this.savedCursor = (await tables.cursors.get(id)) ?? events.head;
    void this.follow(this.savedCursor);
  }

  get lag(): number {
    const { head } = this.context.events;
    return head - this.acknowledgedUpTo(this.feed?.upToDate ? head : (this.feed?.position ?? this.readTo));
  }

  /**
   * Restarts the feed after a filter change, since the old feed wakes only for what the old filter wanted.
   * Queued events are read again; events that were skipped are not.
   */
  refilter(): void {
    const readTo = this.feed?.upToDate ? this.context.events.head : this.readTo;
    void this.follow(Math.min(readTo, this.dropQueued()));
  }

  has(seq: number): boolean {
    return this.unacknowledged.has(seq);
  }

  /**
   * When `take` should be called: 0 for now, the end of a partial batch's wait, or Infinity if the queue is
   * empty.
   */
  get dueMs(): number {
    if (this.queued.length === 0) return Infinity;
    const { max = 1, waitMs = 0 } = this.options.batch() ?? {};
    return this.queued.length >= max || this.queuedChars >= MAX_BATCH_CHARS ? 0 : this.queuedSinceMs + waitMs;
  }

  /** Removes and returns the events for the next request. The caller must `acknowledge` each of them. */
  take(): Entry[] {
    const asked = this.options.batch()?.max ?? 1;
    const max = this.fittingOneMessage(asked);
    const leavesSome = max < Math.min(asked, this.queued.length);
    const taken: Entry[] = [];
    for (let chars = 0; taken.length < max && chars < MAX_BATCH_CHARS; ) {
      const entry = this.queued.shift();
      if (!entry) break;
      this.countQueued(-entry.body.length);
      chars += entry.body.length;
      taken.push(entry);
    }
    // The remaining events came with the last read, so their wait counts from then. Events that only did not
    // fit in the chat message are already due, and keep their time.
    if (!leavesSome) this.queuedSinceMs = this.lastReadMs;
    this.changes.notify();
    return taken;
  }

  /** Marks an event's first attempt as over, so that the saved cursor may move past it. */
  acknowledge(seq: number): void {
    if (this.unacknowledged.delete(seq)) this.checkpointSoon();
  }

  /** Reads everything after `seq` again. It never skips ahead. */
  async rewind(seq: number): Promise<void> {
    const { id, tables, events } = this.context;
    if (seq < this.savedCursor) await events.write([tables.cursors.put(id, seq)]);
    void this.follow(Math.min(seq, this.readTo, this.dropQueued()));
    this.checkpoint();
  }

  /** Saves the cursor, which stops before the first unacknowledged event. */
  checkpoint(): void {
    clearTimeout(this.checkpointTimer);
    this.checkpointTimer = undefined;
    const cursor = this.acknowledgedUpTo(this.readTo);
    if (cursor === this.savedCursor) return;
    const { id, tables, save } = this.context;
    save(tables.cursors.put(id, cursor));
    this.savedCursor = cursor;
  }

  /** How many of the next `max` events one chat message holds. Without a format, all of them. */
  private fittingOneMessage(max: number): number {
    const format = this.options.format();
    if (!format || max === 1) return max;
    let length = -1;
    const firstLeftOut = this.queued.slice(0, max).findIndex(({ event }) => {
      length += 1 + chatLine(format, event).length;
      return length > format.maxLength;
    });
    return firstLeftOut === -1 ? max : firstLeftOut;
  }

  private get readAhead(): typeof READ_AHEAD {
    const max = this.options.batch()?.max;
    return max === undefined || !this.context.quota.hasRoomForLargeBatches
      ? READ_AHEAD
      : { events: Math.max(READ_AHEAD.events, 4 * max), chars: 2 * MAX_BATCH_CHARS };
  }

  /** Empties the queue, and returns the position from which to read its events again. */
  private dropQueued(): number {
    const before = (this.queued[0]?.seq ?? Infinity) - 1;
    for (const entry of this.queued.splice(0)) this.unacknowledged.delete(entry.seq);
    this.countQueued(-this.queuedChars);
    this.readTo = Math.min(this.readTo, before);
    return before;
  }

  private countQueued(chars: number): void {
    this.queuedChars += chars;
    this.context.quota.readAheadChars += chars;
  }

  private checkpointSoon(): void {
    this.checkpointTimer ??= setTimeout(() => this.checkpoint(), CHECKPOINT_MS);
  }

  private acknowledgedUpTo(readTo: number): number {
    let upTo = readTo;
    for (const seq of this.unacknowledged) upTo = Math.min(upTo, seq - 1);
    return upTo;
  }

  private async follow(from: number): Promise<void> {
    const { events, log, ended } = this.context;
    this.reading?.abort();
    this.reading = childController(ended);
    const { signal } = this.reading;
    this.readTo = from;
    this.feed = undefined;
    const hasRoom = (): boolean => {
      const { events, chars } = this.readAhead;
      return this.queued.length < events / 2 && this.queuedChars < chars / 2;
    };
    while ((await this.changes.until(hasRoom, Infinity, signal)) && !signal.aborted) {
      const feed = new Feed(events, this.readTo, this.options.wanted, this.options.interest());
      this.feed = feed;
      try {
        // Each read is small, so that webhooks which wake together cannot exceed their shared quota.
        const entries = await feed.next(this.readAhead.events, IDLE_CHECKPOINT_MS, signal, READ_AHEAD.chars);
        if (signal.aborted) return;
        this.lastReadMs = performance.now();
        for (const entry of entries) this.admit(entry);
        this.readTo = feed.position;
        this.checkpointSoon();
        this.options.onRead();
      } catch (error) {
        log.warn("a webhook cannot read the log", { error });
        await sleep(STORE_RETRY_MS, signal).catch(() => {});
      }
    }
  }

  private admit(entry: Entry): void {
    if (entry.type === "feed.gap") {
      this.context.log.warn("events that a webhook was owed are gone; it gets a feed.gap", {
        upTo: entry.id,
      });
    }
    if (this.has(entry.seq) || this.options.awaitsRetry(entry.seq)) return;
    this.unacknowledged.add(entry.seq);
    if (this.queued.push(entry) === 1) this.queuedSinceMs = this.lastReadMs;
    this.countQueued(entry.body.length);
  }
}
