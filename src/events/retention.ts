import { BACKGROUND, takeTurn } from "../common/scheduler.js";
import { Serial } from "../common/serial.js";
import type { Filter } from "../model/filter.js";
import type { EventHeader, Lane, RowInfo } from "../store/store.js";
import { partiesOf } from "./draft.js";
import type { EventLog } from "./event-log.js";
import { compileFilter, type Viewer } from "./filter.js";
import { withLost } from "./losses.js";

/** How many rows one step reads or removes. A row of the passing lane holds up to 256 events. */
const SLICE_ROWS: Record<Lane, number> = { lasting: 500, passing: 32 };
/** An oversized log is trimmed to this fraction of its limit, so that not every commit triggers a trim. */
const LOW_WATER = 0.95;
/**
 * If the events that one agent caused exceed this fraction of the limit, they go before other lasting
 * events.
 */
const AGENT_SHARE = 0.25;

/**
 * Keeps the events that a webhook or a bridge's end has yet to read, those after `cursor` that pass
 * `filter`, from being removed for their age.
 */
export interface RetentionHold {
  cursor: number;
  filter: Filter;
  viewer?: Viewer | undefined;
}

/**
 * The agent that caused a lasting event, if any. Speech counts against its speaker, and never against its
 * hearer.
 */
function causeOf(event: EventHeader): string | undefined {
  if (event.agent !== undefined && !event.type.startsWith("speech.")) return event.agent;
  const { by, avatarOf } = partiesOf(event);
  return by ?? avatarOf;
}

/** Removes events from the log, a slice at a time. Only one node does this. */
export class Retention {
  private readonly log: EventLog;
  private readonly signal: AbortSignal;
  /** The bytes of lasting events that each agent has caused, among those up to `countedTo`. */
  private readonly shares = new Map<string, { bytes: number; droppedTo: number }>();
  private countedTo = 0;
  private readonly serial = new Serial();
  /**
   * How far each lane has been trimmed by age. Old events before this remain only because of the holds in
   * `holdsKey`.
   */
  private agedTo: Record<Lane, number> = { lasting: 0, passing: 0 };
  private holdsKey = "";

  constructor(log: EventLog, signal: AbortSignal) {
    this.log = log;
    this.signal = signal;
  }

  /** Removes passing events first, then the events of any agent that is over its share, and then the oldest. */
  async trimToSize(maxBytes: number): Promise<void> {
    const { bytes, passingBytes } = await this.log.store.bounds();
    const lastingBytes = bytes - passingBytes;
    if (bytes > maxBytes) await this.dropOldest("passing", bytes - LOW_WATER * maxBytes);
    if (lastingBytes <= maxBytes) return;

    await this.countShares();
    let excess = lastingBytes - LOW_WATER * maxBytes;
    for (const [agent, share] of [...this.shares].sort(([, a], [, b]) => b.bytes - a.bytes)) {
      const over = Math.min(excess, share.bytes - AGENT_SHARE * maxBytes);
      const isTheirs = ({ events }: RowInfo): boolean => events.some((event) => causeOf(event) === agent);
      excess -= await this.dropOldest("lasting", over, share.droppedTo, isTheirs);
    }
    await this.dropOldest("lasting", excess);
  }

  /** Removes the events from before `beforeMs` that no hold covers. */
  async trimByAge(beforeMs: number, holds: readonly RetentionHold[]): Promise<void> {
    const tests = holds.map(({ cursor, filter, viewer }) => ({ cursor, test: headerTest(filter, viewer) }));
    const isHeld = (event: EventHeader): boolean =>
      tests.some(({ cursor, test }) => cursor < event.seq && test(event));
    if (this.keyOf(holds) !== this.holdsKey) this.agedTo = { lasting: 0, passing: 0 };
    // Clear the key now, so that if this run fails the next one starts from the beginning.
    this.holdsKey = "";

    for (const lane of ["passing", "lasting"] as const) {
      let young = -1;
      await this.walk(
        lane,
        this.agedTo[lane],
        () => young === -1,
        (rows) => {
          young = rows.findIndex(({ events }) => events.some(({ timeMs }) => timeMs >= beforeMs));
          const old = young === -1 ? rows : rows.slice(0, young);
          this.agedTo[lane] = old.at(-1)?.seq ?? this.agedTo[lane];
          return old.filter(({ events }) => !events.some(isHeld));
        },
      );
    }
    this.holdsKey = this.keyOf(holds);
  }

  /**
   * A fingerprint of the holds that may be keeping old events. When it changes, those events are checked
   * again.
   */
  private keyOf(holds: readonly RetentionHold[]): string {
    return JSON.stringify(holds.filter(({ cursor }) => cursor < Math.max(...Object.values(this.agedTo))));
  }

  /** Removes about this many bytes, and resolves to how many. */
  private async dropOldest(
    lane: Lane,
    bytes: number,
    after = 0,
    choose = (_row: RowInfo): boolean => true,
  ): Promise<number> {
    let freed = 0;
    await this.walk(
      lane,
      after,
      () => freed < bytes,
      (rows) => {
        const chosen: RowInfo[] = [];
        for (const row of rows) {
          if (freed >= bytes || !choose(row)) continue;
          chosen.push(row);
          freed += row.bytes;
        }
        return chosen;
      },
    );
    return freed;
  }

  /** Reads on from where the last count ended, so that each row is counted once. */
  private countShares(): Promise<void> {
    const { head } = this.log;
    return this.walk(
      "lasting",
      this.countedTo,
      () => this.countedTo < head,
      (rows) => {
        for (const row of rows) this.count(row, 1);
        this.countedTo = rows.at(-1)?.seq ?? this.countedTo;
        return [];
      },
    );
  }

  private count({ seq, bytes, events: [event] }: RowInfo, sign: 1 | -1): void {
    const agent = event && causeOf(event);
    if (agent === undefined) return;
    const share = this.shares.get(agent) ?? { bytes: 0, droppedTo: seq - 1 };
    share.bytes += sign * bytes;
    if (sign < 0) share.droppedTo = seq;
    if (share.bytes > 0) this.shares.set(agent, share);
    else this.shares.delete(agent);
  }

  /** Goes through a lane in slices while `goOn` holds, and removes the rows that `choose` returns. */
  private async walk(
    lane: Lane,
    from: number,
    goOn: () => boolean,
    choose: (rows: RowInfo[]) => RowInfo[],
  ): Promise<void> {
    // Trimming by size and by age take turns, slice by slice, so that neither removes a row that the other has listed.
    const step = async (after: number): Promise<number | undefined> => {
      await takeTurn(BACKGROUND);
      this.signal.throwIfAborted();
      const rows = await this.log.store.listRows(lane, { after, limit: SLICE_ROWS[lane] });
      await this.drop(lane, choose(rows));
      return rows.at(-1)?.seq;
    };
    for (let after: number | undefined = from; after !== undefined && goOn(); ) {
      after = await this.serial.run("", step.bind(undefined, after));
    }
  }

  private async drop(lane: Lane, rows: RowInfo[]): Promise<void> {
    const last = rows.at(-1);
    if (!last) return;
    const { store, head } = this.log;
    const { losses } = await store.readLog(head, 1, "lasting");
    await store.dropRows(
      lane,
      rows,
      withLost(
        losses,
        rows.flatMap(({ events }) => events),
      ),
    );
    this.log.forgetSoon(last.seq + 1);
    if (lane === "lasting") for (const row of rows) if (row.seq <= this.countedTo) this.count(row, -1);
  }
}

/** Rows are listed without their text, so any speech counts as passing `match`. */
function headerTest(
  { match, ...filter }: Filter,
  viewer: Viewer | undefined,
): (event: EventHeader) => boolean {
  const test = compileFilter(filter, viewer);
  return (event) =>
    (match === undefined || event.type.startsWith("speech.")) &&
    test({ ...event, parties: partiesOf(event), text: undefined });
}
