import { setImmediate as nextTurn } from "node:timers/promises";
import { MAX_TIMER_MS, onAbort } from "../common/waiting.js";
import type { Entry } from "./entry.js";
import type { EventLog } from "./event-log.js";
import type { EntryTest } from "./filter.js";
import type { Interest } from "./sleepers.js";

const SCAN_PAGE = 512;
const MAX_BATCH_CHARS = 1_000_000;
const MAX_LOOK_BACK = 50_000;

/** One reader's place in the log. It pulls, so a slow reader holds a number and no buffer. */
export class Feed {
  private readonly log: EventLog;
  private readonly wanted: EntryTest;
  private readonly interest: Interest;
  private seq: number;
  private sleeping = false;

  /** `interest` must cover all that is `wanted`. The narrower it is, the less often the reader is woken. */
  constructor(log: EventLog, afterSeq: number, wanted: EntryTest, interest: Interest) {
    this.interest = interest;
    this.log = log;
    this.seq = afterSeq;
    this.wanted = wanted;
  }

  /** Everything up to here has been returned or was not wanted. */
  get position(): number {
    return this.seq;
  }

  /** True while it waits at the head, however far that has moved on. */
  get upToDate(): boolean {
    return this.sleeping;
  }

  get cursor(): string {
    return this.log.idOf(Math.max(0, this.seq));
  }

  /** The next wanted events, waiting up to `waitMs` for the first. */
  async next(limit: number, waitMs: number, signal: AbortSignal): Promise<Entry[]> {
    let found: Entry[] = [];
    await this.follow(limit, waitMs, signal, (entries) => {
      found = entries;
      return false;
    });
    return found;
  }

  /**
   * Hands over batch after batch, and an empty one whenever `idleMs` pass without any, until `take`
   * gives false or the signal aborts. It sets its timer and listener once: a busy stream wakes often.
   */
  async follow(
    limit: number,
    idleMs: number,
    signal: AbortSignal,
    take: (entries: Entry[]) => boolean | Promise<boolean>,
  ): Promise<void> {
    let idle = idleMs <= 0;
    let aborted = false;
    let resume: (() => void) | undefined;
    const wake = (quietUpTo: number): void => {
      if (!this.sleeping) return;
      this.sleeping = false;
      this.seq = Math.max(this.seq, quietUpTo);
      resume?.();
    };
    const bed = this.log.sleepers.bedFor(this.interest, wake);
    const interrupt = (): void => {
      bed.getUp();
      wake(this.log.head);
    };
    const timeOut = (): void => {
      idle = true;
      interrupt();
    };
    const timer = !idle && idleMs < MAX_TIMER_MS ? setTimeout(timeOut, idleMs) : undefined;
    const stopListening = onAbort(signal, () => {
      aborted = true;
      interrupt();
    });
    try {
      while (!aborted) {
        const found = await this.scan(limit, () => aborted);
        if (found.length > 0 || (idle && !aborted)) {
          const more = take(found);
          if (!(more === true || (await more))) return;
          idle = false;
          timer?.refresh();
        }
        if (this.seq < this.log.head || aborted) continue;
        this.sleeping = true;
        bed.lieDown();
        await new Promise<void>((resolve) => {
          resume = resolve;
        });
      }
    } finally {
      clearTimeout(timer);
      stopListening();
    }
  }

  private async scan(limit: number, aborted: () => boolean): Promise<Entry[]> {
    const found: Entry[] = [];
    const end = this.log.head;
    let chars = 0;
    // What is read past the limit is wasted, so pages grow only for a filter that leaves events out.
    for (let page = Math.min(limit, SCAN_PAGE); this.seq < end && !aborted(); page = SCAN_PAGE) {
      for (const entry of this.log.readRecent(this.seq, page) ?? (await this.log.read(this.seq, page))) {
        this.seq = entry.seq;
        if (!this.wanted(entry)) continue;
        found.push(entry);
        chars += entry.chars;
        if (found.length >= limit || chars >= MAX_BATCH_CHARS) return found;
      }
      // A long catch-up must not starve everyone else.
      if (this.seq < end) await nextTurn();
    }
    return found;
  }
}

/** The newest wanted events up to `head`, oldest first, from a bounded stretch of the log. */
export async function latestEntries(
  log: EventLog,
  head: number,
  wanted: EntryTest,
  limit: number,
): Promise<Entry[]> {
  const floor = Math.max((await log.store.bounds()).oldest - 1, head - MAX_LOOK_BACK);
  let found: Entry[] = [];
  const hasRoom = (): boolean =>
    found.length < limit && found.reduce((sum, { chars }) => sum + chars, 0) < MAX_BATCH_CHARS;
  for (let end = head; end > floor && hasRoom(); end -= SCAN_PAGE) {
    let page: Entry[] = [];
    for (let seq = Math.max(floor, end - SCAN_PAGE); seq < end; ) {
      const entries = await log.read(seq, end - seq);
      // This page lies within a gap that a later page has already shown.
      if ((entries[0]?.seq ?? 0) > end) return found;
      page = newestBatch([...page, ...entries.filter(wanted)], limit);
      seq = entries.at(-1)?.seq ?? end;
    }
    found = newestBatch([...page, ...found], limit);
    await nextTurn();
  }
  return found;
}

/** As many of the last entries as one reply may hold. */
function newestBatch(entries: Entry[], limit: number): Entry[] {
  let chars = 0;
  const first = entries.findLastIndex((entry) => {
    chars += entry.chars;
    return chars >= MAX_BATCH_CHARS;
  });
  return entries.slice(Math.max(0, first, entries.length - limit));
}
