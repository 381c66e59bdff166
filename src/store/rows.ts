import { isPassing } from "../model/event.js";
import type { EventHeader, LogPage, Losses, NewEvent, RowInfo, StoredEvent } from "./store.js";

const MAX_RUN_EVENTS = 256;
const MAX_RUN_CHARS = 64_000;

/** How far each event of a run lies before its last, then what filters need. */
type RunHeader = [back: number, timeMs: number, type: string, world: string, agent?: string | null];

/** Passing events that are stored as one row, under the position of the last. */
export interface Run {
  seq: number;
  /** How far the first lies before the last. */
  span: number;
  /** A JSON list of `RunHeader`. */
  headers: string;
  /** One body on each line. */
  bodies: string;
}

/** A Redis script that fails halfway is not undone, so nothing unfit may reach one. */
function requireStorable({ timeMs, type, world }: NewEvent): void {
  if (!Number.isSafeInteger(timeMs) || typeof type !== "string" || typeof world !== "string") {
    throw new TypeError("An event needs a time, a type and a world");
  }
}

/** Sorts events into the rows of the two lanes. `seqOf` must rise within each lane. */
export function toRows<E extends NewEvent>(
  events: readonly E[],
  seqOf: (event: E, index: number) => number,
): { lasting: StoredEvent[]; runs: Run[] } {
  const lasting: StoredEvent[] = [];
  const runs: Run[] = [];
  let headers: RunHeader[] = [];
  let bodies: string[] = [];
  let chars = 0;
  const closeRun = (): void => {
    const seq = headers.at(-1)?.[0];
    if (seq === undefined) return;
    for (const header of headers) header[0] = seq - header[0];
    runs.push({
      seq,
      span: headers[0]?.[0] ?? 0,
      headers: JSON.stringify(headers),
      bodies: bodies.join("\n"),
    });
    [headers, bodies, chars] = [[], [], 0];
  };
  for (const [index, event] of events.entries()) {
    requireStorable(event);
    const { timeMs, type, world, agent, parties, body } = event;
    const seq = seqOf(event, index);
    if (!isPassing(type)) {
      lasting.push({ seq, timeMs, type, world, agent, parties, body });
      continue;
    }
    headers.push(agent === undefined ? [seq, timeMs, type, world] : [seq, timeMs, type, world, agent]);
    chars += body.length;
    if (bodies.push(body) >= MAX_RUN_EVENTS || chars >= MAX_RUN_CHARS) closeRun();
  }
  closeRun();
  return { lasting, runs };
}

function headersOf({ seq, headers }: Pick<Run, "seq" | "headers">): EventHeader[] {
  return (JSON.parse(headers) as RunHeader[]).map(([back, timeMs, type, world, agent]) => ({
    seq: seq - back,
    timeMs,
    type,
    world,
    agent: agent ?? undefined,
    parties: undefined,
  }));
}

export function runInfo(run: Pick<Run, "seq" | "headers">, bytes: number): RowInfo {
  return { seq: run.seq, bytes, events: headersOf(run) };
}

export function eventsOf(run: Run): StoredEvent[] {
  const bodies = run.bodies.split("\n");
  return headersOf(run).map((header, index) => Object.assign(header, { body: bodies[index] ?? "" }));
}

/** Merges what was read of the two lanes, which is all that they hold up to `upTo`. */
export function toPage(
  read: { lasting: StoredEvent[]; runs: Run[]; upTo: number; losses: string },
  afterSeq: number,
  limit: number,
): LogPage {
  const { lasting, runs, upTo } = read;
  const passing = runs.flatMap(eventsOf).filter(({ seq }) => seq > afterSeq && seq <= upTo);
  const all = passing.length === 0 ? lasting : [...lasting, ...passing].sort((a, b) => a.seq - b.seq);
  const events = all.slice(0, limit);
  return {
    events,
    upTo: all.length > limit ? (events.at(-1)?.seq ?? afterSeq) : upTo,
    losses: JSON.parse(read.losses) as Losses,
  };
}
