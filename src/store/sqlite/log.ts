import type { Database, Statement } from "better-sqlite3";
import { type Run, runInfo, toPage, toRows } from "../rows.js";
import {
  type Lane,
  type LogBounds,
  type LogPage,
  type Losses,
  MAX_READ_CHARS,
  type NewEvent,
  type RowInfo,
  type RowRange,
  type StoredEvent,
} from "../store.js";

const HEADER_COLUMNS = "seq, time_ms, type, world, agent, parties";
export const EVENT_COLUMNS = `${HEADER_COLUMNS}, body`;

type HeaderRow = [number, number, string, string, string | null, string | null];
export type EventRow = [...HeaderRow, body: string];

export function toEvent([seq, timeMs, type, world, agent, parties, body]: EventRow): StoredEvent {
  return { seq, timeMs, type, world, agent: agent ?? undefined, parties: parties ?? undefined, body };
}

/** The log's two tables: `events` for the lasting lane, and `runs` for the passing one. */
export class SqliteLog {
  private readonly db: Database;
  private readonly statements = new Map<string, Statement>();

  constructor(db: Database) {
    this.db = db;
  }

  /** Appends events, and returns the new head. Call it within a transaction. */
  append(events: readonly NewEvent[]): number {
    const { head } = this.state();
    if (events.length === 0) return head;
    const { lasting, runs } = toRows(events, (_event, index) => head + 1 + index);
    let [lastingBytes, passingBytes] = [0, 0];
    for (const { seq, timeMs, type, world, agent = null, parties = null, body } of lasting) {
      this.sql("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?)").run(
        seq,
        timeMs,
        type,
        world,
        agent,
        parties,
        body,
      );
      lastingBytes += Buffer.byteLength(body);
    }
    for (const { seq, span, headers, bodies } of runs) {
      const utf8 = Buffer.from(bodies);
      this.sql("INSERT INTO runs VALUES (?, ?, ?, CAST(? AS TEXT))").run(seq, span, headers, utf8);
      passingBytes += utf8.length;
    }
    this.sql("UPDATE log SET head = ?, bytes = bytes + ?, passing_bytes = passing_bytes + ?").run(
      head + events.length,
      lastingBytes + passingBytes,
      passingBytes,
    );
    return head + events.length;
  }

  read(afterSeq: number, limit: number, lanes: "all" | "lasting"): LogPage {
    const { head, losses } = this.state();
    let upTo = head;
    let chars = 0;
    const runs: Run[] = [];
    const laterRuns = this.sql<Run>("SELECT * FROM runs WHERE seq > ? ORDER BY seq");
    for (const run of lanes === "all" ? laterRuns.iterate(afterSeq) : []) {
      const first = run.seq - run.span;
      if (first > afterSeq + limit || chars >= MAX_READ_CHARS) {
        upTo = first - 1;
        break;
      }
      runs.push(run);
      chars += run.bodies.length;
    }
    const lasting: StoredEvent[] = [];
    const between = this.sql<EventRow>(
      `SELECT ${EVENT_COLUMNS} FROM events WHERE seq > ? AND seq <= ? ORDER BY seq`,
    );
    chars = 0;
    for (const row of between.raw().iterate(afterSeq, upTo)) {
      const event = toEvent(row);
      chars += event.body.length;
      if (lasting.push(event) < limit && chars < MAX_READ_CHARS) continue;
      upTo = event.seq;
      break;
    }
    return toPage({ lasting, runs, upTo, losses }, afterSeq, limit);
  }

  bounds(): LogBounds {
    return this.sql<LogBounds>(
      `SELECT head, bytes, passing_bytes AS passingBytes, min(
         coalesce((SELECT min(seq) FROM events), head + 1),
         coalesce((SELECT seq - span FROM runs ORDER BY seq LIMIT 1), head + 1)
       ) AS oldest FROM log`,
    ).get() as LogBounds;
  }

  listRows(lane: Lane, { after, reverse, limit }: RowRange): RowInfo[] {
    const range = reverse ? "WHERE seq < ? ORDER BY seq DESC LIMIT ?" : "WHERE seq > ? ORDER BY seq LIMIT ?";
    if (lane === "passing") {
      return this.sql<Run & { bytes: number }>(
        `SELECT seq, headers, octet_length(bodies) AS bytes FROM runs ${range}`,
      )
        .all(after, limit)
        .map((run) => runInfo(run, run.bytes));
    }
    return this.sql<[...HeaderRow, number]>(
      `SELECT ${HEADER_COLUMNS}, octet_length(body) FROM events ${range}`,
    )
      .raw()
      .all(after, limit)
      .map(([seq, timeMs, type, world, agent, parties, bytes]) => ({
        seq,
        bytes,
        events: [{ seq, timeMs, type, world, agent: agent ?? undefined, parties: parties ?? undefined }],
      }));
  }

  /** Call it within a transaction. */
  dropRows(lane: Lane, rows: readonly Pick<RowInfo, "seq" | "bytes">[], losses: Losses): void {
    const remove = this.sql(`DELETE FROM ${lane === "passing" ? "runs" : "events"} WHERE seq = ?`);
    const freed = rows.reduce((sum, { seq, bytes }) => sum + remove.run(seq).changes * bytes, 0);
    this.sql("UPDATE log SET bytes = bytes - ?, passing_bytes = passing_bytes - ?, losses = ?").run(
      freed,
      lane === "passing" ? freed : 0,
      JSON.stringify(losses),
    );
  }

  private state(): { head: number; losses: string } {
    return this.sql("SELECT head, losses FROM log").get() as { head: number; losses: string };
  }

  /** Each statement is prepared once. */
  private sql<Row = unknown>(text: string): Statement<unknown[], Row> {
    const statement = this.statements.get(text) ?? this.db.prepare(text);
    this.statements.set(text, statement);
    return statement as Statement<unknown[], Row>;
  }
}
