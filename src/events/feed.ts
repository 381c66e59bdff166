import { ADMIN, takeTurn } from "../common/scheduler.js";
import { MAX_TIMER_MS, onAbort } from "../common/waiting.js";
import type { Entry } from "./entry.js";
import type { EventLog } from "./event-log.js";
import type { EntryTest } from "./filter.js";
import { type Interest, lanesOf } from "./interest.js";

const SCAN_PAGE = 512;
const MAX_REPLY_CHARS = 1_000_000;
const MAX_LOOK_BACK = 50_000;
/** A filter can be slow on every event, so a scan gives up its turn within a page too. */
const MAX_TURN_MS = 1;

/** One reader's cursor in the log. The reader pulls events, so a slow one costs a position and no buffer. */
export class Feed {
  private readonly log: EventLog;
  private readonly wanted: EntryTest;
  private readonly interest: Interest;
  private seq: number;
  private waiting = false;

  /**
   * `interest` must cover every event that `wanted` accepts. A narrower interest means fewer wake-ups and
   * reads.
   */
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

  /**
   * True while the feed waits for new events. It has then missed nothing, even if `position` is behind the
   * head.
   */
  get upToDate(): boolean {
    return this.waiting;
  }

  get cursor(): string {
    return this.log.idOf(Math.max(0, this.seq));
  }

  /** The next wanted events, waiting up to `waitMs` for the first. */
  async next(
    limit: number,
    waitMs: number,
    signal: AbortSignal,
    maxChars = MAX_REPLY_CHARS,
  ): Promise<Entry[]> {
    let found: Entry[] = [];
    await this.follow({ limit, maxChars }, waitMs, signal, (entries) => {
      found = entries;
      return false;
    });
    return found;
  }

  /**
   * Calls `take` with each batch of events, and with an empty batch after `idleMs` without any, until
   * `take` returns false or the signal aborts. The timer and the abort listener are set up only once,
   * because a busy stream wakes often.
   */
  async follow(
    size: BatchSize,
    idleMs: number,
    signal: AbortSignal,
    take: (entries: Entry[]) => boolean | Promise<boolean>,
  ): Promise<void> {
    let idle = idleMs <= 0;
    let aborted = false;
    let resume: (() => void) | undefined;
    const wake = (quietUpTo: number): void => {
      if (!this.waiting) return;
      this.waiting = false;
      this.seq = Math.max(this.seq, quietUpTo);
      resume?.();
    };
    const waiter = this.log.waiters.create(this.interest, wake);
    const interrupt = (): void => {
      waiter.unregister();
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
        const found = await this.scan(size, () => aborted);
        if (found.length > 0 || (idle && !aborted)) {
          const more = take(found);
          if (!(more === true || (await more))) return;
          idle = false;
          timer?.refresh();
        }
        if (this.seq < this.log.head || aborted || idle) continue;
        this.waiting = true;
        waiter.register();
        await new Promise<void>((resolve) => {
          resume = resolve;
        });
      }
    } finally {
      clearTimeout(timer);
      stopListening();
    }
  }

  private async scan({ limit, maxChars }: BatchSize, aborted: () => boolean): Promise<Entry[]> {
    const { log, interest } = this;
    const found: Entry[] = [];
    let end: number | undefined;
    let chars = 0;
    // Events read past the limit are wasted, so the first page is no larger. Later pages are full-sized,
    // since the filter has left events out.
    for (let size = Math.min(limit, SCAN_PAGE); this.seq < (end ?? log.head); size = SCAN_PAGE) {
      await turnOf(interest);
      if (aborted()) break;
      end ??= log.head;
      const page = log.readRecent(this.seq, size, interest) ?? (await log.read(this.seq, size, interest));
      let turnBegan = performance.now();
      for (const entry of page.entries) {
        this.seq = entry.seq;
        if (this.wanted(entry)) {
          // Merge gaps that have no wanted event between them.
          if (entry.type === "feed.gap" && found.at(-1)?.type === "feed.gap") found.pop();
          chars += entry.body.length;
          if (found.push(entry) >= limit || chars >= maxChars) return found;
        }
        if (!interest.costly || performance.now() - turnBegan < MAX_TURN_MS) continue;
        await turnOf(interest);
        if (aborted()) return found;
        turnBegan = performance.now();
      }
      this.seq = page.upTo;
    }
    return found;
  }
}

interface BatchSize {
  limit: number;
  maxChars: number;
}

const turnOf = ({ viewer }: Interest): Promise<void> => takeTurn(viewer?.id ?? ADMIN);

interface SearchRange {
  head: number;
  after?: number;
  limit: number;
  lookBack?: number;
  signal: AbortSignal;
}

/**
 * The newest wanted events up to `head`, oldest first. It searches about `lookBack` events of the reader's
 * lanes at most.
 */
export async function latestEntries(
  log: EventLog,
  { head, after = 0, limit, lookBack = MAX_LOOK_BACK, signal }: SearchRange,
  wanted: EntryTest,
  interest: Interest,
): Promise<Entry[]> {
  const floor = Math.max(after, (await log.store.bounds()).oldest - 1);
  const pageStart = async (end: number): Promise<number> => {
    if (lanesOf(interest) === "all") return Math.max(floor, end - SCAN_PAGE);
    const rows = await log.store.listRows("lasting", { after: end + 1, reverse: true, limit: SCAN_PAGE });
    return Math.max(floor, (rows.at(-1)?.seq ?? 0) - 1);
  };
  let found: Entry[] = [];
  const hasRoom = (): boolean =>
    found.length < limit && found.reduce((sum, { body }) => sum + body.length, 0) < MAX_REPLY_CHARS;
  for (let end = head, seen = 0; end > floor && seen < lookBack && hasRoom(); seen += SCAN_PAGE) {
    const start = await pageStart(end);
    let page: Entry[] = [];
    for await (const entries of wantedBetween(log, start, end, wanted, interest, signal)) {
      page = newestBatch([...page, ...entries], limit);
    }
    found = newestBatch([...page, ...found], limit);
    end = page.length > 0 ? start : await lastHeldBy(log, start);
  }
  return found;
}

/** The last position up to `seq` that may hold an event. After a restore, the log has a hole too wide to walk. */
async function lastHeldBy({ store }: EventLog, seq: number): Promise<number> {
  const [nextRun] = await store.listRows("passing", { after: seq, limit: 1 });
  if ((nextRun?.events[0]?.seq ?? Infinity) <= seq) return seq;
  const before = { after: seq + 1, reverse: true, limit: 1 };
  const rows = await Promise.all([store.listRows("lasting", before), store.listRows("passing", before)]);
  return Math.max(0, ...rows.flat().map((row) => row.seq));
}

async function* wantedBetween(
  log: EventLog,
  start: number,
  end: number,
  wanted: EntryTest,
  interest: Interest,
  signal: AbortSignal,
): AsyncGenerator<Entry[]> {
  for (let seq = start; seq < end && !signal.aborted; ) {
    await turnOf(interest);
    const { entries, upTo } = await log.read(seq, Math.min(SCAN_PAGE, end - seq), interest);
    const kept: Entry[] = [];
    for (const entry of entries.filter((each) => each.seq <= end)) {
      if (wanted(entry)) kept.push(entry);
      if (interest.costly) await turnOf(interest);
    }
    yield kept;
    seq = upTo;
  }
}

/** As many of the last entries as one reply may hold. */
function newestBatch(entries: Entry[], limit: number): Entry[] {
  let chars = 0;
  const first = entries.findLastIndex(({ body }) => {
    chars += body.length;
    return chars >= MAX_REPLY_CHARS;
  });
  return entries.slice(Math.max(0, first, entries.length - limit));
}
