import { Serial } from "../common/serial.js";
import { EVENT_TYPES } from "../model/event.js";
import type { Filter } from "../model/filter.js";
import { Collection, type Write } from "../store/store.js";
import type { Entry } from "./entry.js";
import type { EventLog } from "./event-log.js";
import { Feed } from "./feed.js";
import { compileFilter, interestOf, type Viewer } from "./filter.js";

const NOISY_TYPES: readonly string[] = ["entity.moved", "entity.changed", "native"];
const DEFAULT_TYPES = EVENT_TYPES.filter((type) => !NOISY_TYPES.includes(type));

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
}

/** Keeps a cursor for each agent, for callers that keep none. */
export class Listening {
  private readonly log: EventLog;
  private readonly cursors: Collection<number>;
  private readonly serial = new Serial();

  constructor(log: EventLog) {
    this.log = log;
    this.cursors = new Collection(log.store, "listen-cursors");
  }

  async listen(viewer: Viewer, { filter, limit, waitMs, signal }: ListenRequest): Promise<Heard> {
    const quiet = { ...filter, types: filter.types ?? DEFAULT_TYPES };
    const wanted = compileFilter(quiet, viewer);
    const deadline = Date.now() + waitMs;
    await this.log.latest();
    for (;;) {
      // In turn, so as not to start from a position that is about to be taken back.
      const from = await this.serial.run(viewer.id, () => this.positionOf(viewer));
      const previous = this.log.idOf(from);
      const feed = new Feed(this.log, from, wanted, interestOf(quiet));
      const entries = await feed.next(limit, deadline - Date.now(), signal);
      if (await this.advance(viewer, from, feed.position, signal)) {
        return { entries, previous, next: feed.cursor };
      }
      if (signal.aborted) return { entries: [], previous, next: previous };
    }
  }

  forget(agentId: string): Write {
    return this.cursors.delete(agentId);
  }

  private async positionOf(viewer: Viewer): Promise<number> {
    return Math.max(viewer.since, (await this.cursors.get(viewer.id)) ?? 0);
  }

  /**
   * False when another listen by the same agent took these events first, or when the caller has
   * gone and would never see them: then they stay unheard.
   */
  private advance(viewer: Viewer, from: number, to: number, signal: AbortSignal): Promise<boolean> {
    return this.serial.run(viewer.id, async () => {
      if ((await this.positionOf(viewer)) !== from || signal.aborted) return false;
      if (to === from) return true;
      await this.log.write([this.cursors.put(viewer.id, to)]);
      if (!signal.aborted) return true;
      this.log.append(undefined, [this.cursors.put(viewer.id, from)]);
      await this.log.settled();
      return false;
    });
  }
}
