import { isDeepStrictEqual } from "node:util";
import { takeTurn } from "../common/scheduler.js";
import { Serial } from "../common/serial.js";
import { mayEnter } from "../model/agent.js";
import { EVENT_TYPES, isPassing } from "../model/event.js";
import type { Filter } from "../model/filter.js";
import { Collection, type Write } from "../store/store.js";
import { type Digest, type GivenLine, withLine } from "./digest.js";
import type { Entry } from "./entry.js";
import type { EventLog } from "./event-log.js";
import { Feed, latestEntries } from "./feed.js";
import { compileFilter, type EntryTest, interestOf, type Viewer } from "./filter.js";
import { addWaiting, countWaiting, takeWaiting, type Waiting } from "./waiting-list.js";

const DEFAULT_TYPES = EVENT_TYPES.filter((type) => !isPassing(type));
/** Addressed speech and notices. If a listen's filter leaves one out, it is kept for a later listen. */
const NEVER_SKIPPED = { types: ["speech.heard", "notice"], addressed: true };

const MAX_CHARS = { whole: 1_000_000, digested: 12_000 };
/** How far back unheard events are counted. */
const COUNTED = { events: 1000, lookBack: 5000 };

export interface ListenRequest {
  filter: Filter;
  limit: number;
  waitMs: number;
  signal: AbortSignal;
  /**
   * Asks for a short reply for a model, in which a bridged line appears once. Unless `filter` names types,
   * minor events go into the digest's summary instead of the reply.
   */
  digest?: Digest | undefined;
}

export interface Heard {
  entries: Entry[];
  previous: string;
  next: string;
  waiting: number;
  /** The reply was full, so more events may be ready. */
  more: boolean;
}

/**
 * An agent's stored listen state: its cursor, the skipped events kept for later, and the lines it was
 * recently given.
 */
interface Progress {
  cursor: number;
  waiting: Waiting[];
  given: GivenLine[];
}

/** Serves `listen`. It stores a cursor for each agent, so that callers need not keep one. */
export class Listening {
  private readonly log: EventLog;
  private readonly cursors: Collection<number>;
  private readonly waitingLists: Collection<Waiting[]>;
  private readonly givenLines: Collection<GivenLine[]>;
  private readonly serial = new Serial();

  constructor(log: EventLog) {
    this.log = log;
    this.cursors = new Collection(log.store, "listen-cursors");
    this.waitingLists = new Collection(log.store, "listen-waiting");
    this.givenLines = new Collection(log.store, "listen-given");
  }

  async listen(viewer: Viewer, request: ListenRequest): Promise<Heard> {
    const { signal } = request;
    const deadline = performance.now() + request.waitMs;
    await this.log.latest();
    for (;;) {
      // Queue behind any `advance` in progress, which may yet roll the cursor back.
      const from = await this.serial.run(viewer.id, () => this.progressOf(viewer));
      const { entries, to, more } = await this.read(viewer, from, {
        ...request,
        waitMs: deadline - performance.now(),
      });
      if (await this.advance(viewer, from, to, signal)) return { ...this.describe(entries, from, to), more };
      if (signal.aborted) return this.describe([], from, from);
    }
  }

  /** How many notices and lines of speech to the agent no listen has given yet. */
  async unheard(viewer: Viewer, signal: AbortSignal): Promise<number> {
    const head = await this.log.latest();
    const { cursor, waiting } = await this.progressOf(viewer);
    const range = { head, after: cursor, limit: COUNTED.events, lookBack: COUNTED.lookBack, signal };
    const later = await latestEntries(
      this.log,
      range,
      compileFilter(NEVER_SKIPPED, viewer),
      interestOf(NEVER_SKIPPED, viewer),
    );
    return countWaiting(waiting) + later.filter(({ type }) => type !== "feed.gap").length;
  }

  forget(agentId: string): Write[] {
    return [this.cursors.delete(agentId), this.waitingLists.delete(agentId), this.givenLines.delete(agentId)];
  }

  /** Reads the agent's waiting list, and then new events. It stores nothing. */
  private async read(
    viewer: Viewer,
    from: Progress,
    { filter: asked, limit, waitMs, signal, digest }: ListenRequest,
  ): Promise<{ entries: Entry[]; to: Progress; more: boolean }> {
    const filter = { ...asked, types: asked.types ?? DEFAULT_TYPES };
    const maxChars = digest ? MAX_CHARS.digested : MAX_CHARS.whole;
    const wanted = compileFilter(filter, viewer);
    const mustWait = compileFilter(NEVER_SKIPPED, viewer);
    const { taken, left } = await takeWaiting(this.log, from.waiting, {
      agent: viewer.id,
      filter,
      wanted,
      limit,
      maxChars,
    });
    let waiting = left;
    let { given } = from;
    const isNews = (entry: Entry): boolean => {
      if (!digest) return true;
      if (!asked.types && digest.absorbs(entry)) return false;
      const added = withLine(given, entry, viewer.id);
      given = added.given;
      return !added.isRepeat;
    };
    const wantedOrKept: EntryTest = (entry) => {
      if (wanted(entry)) return isNews(entry);
      if (mustWait(entry)) waiting = addWaiting(waiting, entry);
      return false;
    };
    const interest = interestOf(filter, viewer);
    const types = [...(interest.types ?? EVENT_TYPES), ...NEVER_SKIPPED.types];
    const feed = new Feed(this.log, from.cursor, wantedOrKept, { ...interest, types, worlds: undefined });
    const charsOf = (entries: Entry[]): number => entries.reduce((sum, { body }) => sum + body.length, 0);
    const isFull = (entries: Entry[]): boolean => entries.length >= limit || charsOf(entries) >= maxChars;
    const fresh = isFull(taken)
      ? []
      : await feed.next(
          limit - taken.length,
          taken.length > 0 ? 0 : waitMs,
          signal,
          maxChars - charsOf(taken),
        );
    const entries = [...taken, ...fresh];
    return { entries, to: { cursor: feed.position, waiting, given }, more: isFull(entries) };
  }

  private describe(entries: Entry[], from: Progress, to: Progress): Heard {
    const beforeFirst = (entries[0]?.seq ?? Infinity) - 1;
    return {
      entries,
      previous: this.log.idOf(Math.min(from.cursor, beforeFirst)),
      next: this.log.idOf(to.cursor),
      waiting: countWaiting(to.waiting),
      more: false,
    };
  }

  private async progressOf(viewer: Viewer): Promise<Progress> {
    await takeTurn(viewer.id);
    const [cursor = 0, waiting = [], given = []] = await Promise.all([
      this.cursors.get(viewer.id),
      this.waitingLists.get(viewer.id),
      this.givenLines.get(viewer.id),
    ]);
    return {
      cursor: Math.max(viewer.since, cursor),
      waiting: waiting.filter(({ seq, world }) => seq > viewer.since && mayEnter(viewer, world)),
      given,
    };
  }

  private writesFor({ id }: Viewer, from: Progress, { cursor, waiting, given }: Progress): Write[] {
    return [
      this.cursors.put(id, cursor),
      ...(isDeepStrictEqual(from.waiting, waiting) ? [] : [this.waitingLists.put(id, waiting)]),
      ...(isDeepStrictEqual(from.given, given) ? [] : [this.givenLines.put(id, given)]),
    ];
  }

  /**
   * Stores the new progress. Resolves to false if another listen by the same agent took these events first,
   * or if the caller has disconnected, in which case the events stay unheard.
   */
  private advance(viewer: Viewer, from: Progress, to: Progress, signal: AbortSignal): Promise<boolean> {
    return this.serial.run(viewer.id, async () => {
      if (!isDeepStrictEqual(await this.progressOf(viewer), from) || signal.aborted) return false;
      if (isDeepStrictEqual(to, from)) return true;
      await this.log.write(this.writesFor(viewer, from, to));
      if (!signal.aborted) return true;
      this.log.append(undefined, this.writesFor(viewer, to, from));
      await this.log.flush();
      return false;
    });
  }
}
