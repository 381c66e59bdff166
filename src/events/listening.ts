import { Serial } from "../common/serial.js";
import { EVENT_TYPES } from "../model/event.js";
import type { Filter } from "../model/filter.js";
import { Collection, type Write } from "../store/store.js";
import type { Entry } from "./entry.js";
import type { EventLog } from "./event-log.js";
import { Feed } from "./feed.js";
import { compileFilter, type Viewer } from "./filter.js";

const NOISY_TYPES: readonly string[] = ["entity.moved", "entity.changed", "native"];
const DEFAULT_TYPES = EVENT_TYPES.filter((type) => !NOISY_TYPES.includes(type));

export interface ListenRequest {
  filter: Filter;
  limit: number;
  waitMs: number;
  signal: AbortSignal;
}

export interface Heard {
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
    const wanted = compileFilter({ ...filter, types: filter.types ?? DEFAULT_TYPES }, viewer);
    const deadline = Date.now() + waitMs;
    for (;;) {
      const from = await this.positionOf(viewer);
      const previous = this.log.idOf(from);
      const feed = new Feed(this.log, from, wanted);
      const entries = await feed.next(limit, deadline - Date.now(), signal);
      // A caller who has gone would never see these events, so they stay unheard.
      if (signal.aborted) return { entries: [], previous, next: previous };
      if (await this.advance(viewer, from, feed.position)) return { entries, previous, next: feed.cursor };
    }
  }

  forget(agentId: string): Write {
    return this.cursors.delete(agentId);
  }

  private async positionOf(viewer: Viewer): Promise<number> {
    return Math.max(viewer.since, (await this.cursors.get(viewer.id)) ?? 0);
  }

  /** False when another listen by the same agent took these events first. */
  private advance(viewer: Viewer, from: number, to: number): Promise<boolean> {
    return this.serial.run(viewer.id, async () => {
      if ((await this.positionOf(viewer)) !== from) return false;
      if (to !== from) await this.log.write([this.cursors.put(viewer.id, to)]);
      return true;
    });
  }
}
