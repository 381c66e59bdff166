import { isDeepStrictEqual } from "node:util";
import { takeTurn } from "../common/scheduler.js";
import { Serial } from "../common/serial.js";
import { mayEnter } from "../model/agent.js";
import { EVENT_TYPES, isPassing } from "../model/event.js";
import type { Filter } from "../model/filter.js";
import { Collection, type Write } from "../store/store.js";
import type { Entry } from "./entry.js";
import type { EventLog } from "./event-log.js";
import { Feed } from "./feed.js";
import { compileFilter, type EntryTest, interestOf, type Viewer } from "./filter.js";
import { addWaiting, countWaiting, takeWaiting, type Waiting } from "./waiting-list.js";

const DEFAULT_TYPES = EVENT_TYPES.filter((type) => !isPassing(type));
/** What no filter discards. */
const NEVER_SKIPPED = { types: ["speech.heard", "notice"], addressed: true };

interface ListenRequest {
  filter: Filter;
  limit: number;
  waitMs: number;
  signal: AbortSignal;
}

interface Heard {
  entries: Entry[];
  previous: string;
  next: string;
  waiting: number;
}

/** How far an agent has listened, and what it has passed over and is still owed. */
interface Progress {
  cursor: number;
  waiting: Waiting[];
}

/** Keeps a cursor for each agent, for callers that keep none. */
export class Listening {
  private readonly log: EventLog;
  private readonly cursors: Collection<number>;
  private readonly waitingLists: Collection<Waiting[]>;
  private readonly serial = new Serial();

  constructor(log: EventLog) {
    this.log = log;
    this.cursors = new Collection(log.store, "listen-cursors");
    this.waitingLists = new Collection(log.store, "listen-waiting");
  }

  async listen(viewer: Viewer, request: ListenRequest): Promise<Heard> {
    const { signal } = request;
    const filter = { ...request.filter, types: request.filter.types ?? DEFAULT_TYPES };
    const deadline = Date.now() + request.waitMs;
    await this.log.latest();
    for (;;) {
      // In turn, so as not to start from a position that is about to be taken back.
      const from = await this.serial.run(viewer.id, () => this.progressOf(viewer));
      const { entries, to } = await this.read(viewer, from, {
        ...request,
        filter,
        waitMs: deadline - Date.now(),
      });
      if (await this.advance(viewer, from, to, signal)) return this.describe(entries, from, to);
      if (signal.aborted) return this.describe([], from, from);
    }
  }

  forget(agentId: string): Write[] {
    return [this.cursors.delete(agentId), this.waitingLists.delete(agentId)];
  }

  /** First what was waiting, then what is new. It changes nothing. */
  private async read(
    viewer: Viewer,
    from: Progress,
    { filter, limit, waitMs, signal }: ListenRequest,
  ): Promise<{ entries: Entry[]; to: Progress }> {
    const wanted = compileFilter(filter, viewer);
    const mustWait = compileFilter(NEVER_SKIPPED, viewer);
    const { taken, left } = await takeWaiting(this.log, from.waiting, {
      agent: viewer.id,
      filter,
      wanted,
      limit,
    });
    let waiting = left;
    const wantedOrKept: EntryTest = (entry) => {
      if (wanted(entry)) return true;
      if (mustWait(entry)) waiting = addWaiting(waiting, entry);
      return false;
    };
    const interest = interestOf(filter, viewer);
    const types = [...(interest.types ?? EVENT_TYPES), ...NEVER_SKIPPED.types];
    const feed = new Feed(this.log, from.cursor, wantedOrKept, { ...interest, types, worlds: undefined });
    const room = limit - taken.length;
    const fresh = room > 0 ? await feed.next(room, taken.length > 0 ? 0 : waitMs, signal) : [];
    return { entries: [...taken, ...fresh], to: { cursor: feed.position, waiting } };
  }

  private describe(entries: Entry[], from: Progress, to: Progress): Heard {
    const beforeFirst = (entries[0]?.seq ?? Infinity) - 1;
    return {
      entries,
      previous: this.log.idOf(Math.min(from.cursor, beforeFirst)),
      next: this.log.idOf(to.cursor),
      waiting: countWaiting(to.waiting),
    };
  }

  private async progressOf(viewer: Viewer): Promise<Progress> {
    await takeTurn(viewer.id);
    const [cursor = 0, waiting = []] = await Promise.all([
      this.cursors.get(viewer.id),
      this.waitingLists.get(viewer.id),
    ]);
    return {
      cursor: Math.max(viewer.since, cursor),
      waiting: waiting.filter(({ seq, world }) => seq > viewer.since && mayEnter(viewer, world)),
    };
  }

  private writesFor({ id }: Viewer, from: Progress, { cursor, waiting }: Progress): Write[] {
    const listChanged = !isDeepStrictEqual(from.waiting, waiting);
    return [this.cursors.put(id, cursor), ...(listChanged ? [this.waitingLists.put(id, waiting)] : [])];
  }

  /**
   * False when another listen by the same agent took these events first, or when the caller has
   * gone and would never see them: then they stay unheard.
   */
  private advance(viewer: Viewer, from: Progress, to: Progress, signal: AbortSignal): Promise<boolean> {
    return this.serial.run(viewer.id, async () => {
      if (!isDeepStrictEqual(await this.progressOf(viewer), from) || signal.aborted) return false;
      if (isDeepStrictEqual(to, from)) return true;
      await this.log.write(this.writesFor(viewer, from, to));
      if (!signal.aborted) return true;
      this.log.append(undefined, this.writesFor(viewer, to, from));
      await this.log.settled();
      return false;
    });
  }
}
