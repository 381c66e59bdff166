import Database from "better-sqlite3";
import { SetupError } from "../../common/setup-error.js";
import { eventsOf, type Run } from "../rows.js";
import { ANY_KIND, type Losses, type Snapshot, type StoredEvent, type Write } from "../store.js";
import { headAfterRestore, IS_BACKUP_MARKER } from "./backup.js";
import { describeFailure } from "./failure.js";
import { lockStore } from "./lock.js";
import { EVENT_COLUMNS, type EventRow, toEvent } from "./log.js";
import { LAST_MISSING_IN_FORMAT_1, MIGRATIONS } from "./migrations.js";

const RECORDS = `records WHERE NOT (${IS_BACKUP_MARKER})`;

/** Opens a store without changing it, and keeps gateways off it until it is closed. */
export function openSqliteSnapshot(file: string): Snapshot {
  let unlock: (() => void) | undefined;
  let db: Database.Database | undefined;
  const close = (): void => {
    db?.close();
    unlock?.();
  };
  try {
    unlock = lockStore(file);
    db = new Database(file, { readonly: true });
    const format = db.pragma("user_version", { simple: true }) as number;
    if (format < 1 || format > MIGRATIONS.length) {
      throw new SetupError(
        `${file} has format ${format}, and this Worldgate copies formats 1 to ${MIGRATIONS.length}. ` +
          "Use the release that last ran on it.",
      );
    }
    return { ...contentsOf(db, format > 1), close };
  } catch (error) {
    close();
    if (error instanceof SetupError) throw error;
    throw new SetupError(`Cannot read ${file}: ${describeFailure(error)}.`);
  }
}

function contentsOf(db: Database.Database, hasRuns: boolean): Omit<Snapshot, "close"> {
  const one = <T>(sql: string): T => db.prepare(sql).pluck().get() as T;
  const restoredHead = headAfterRestore(db);
  const losses: Losses = hasRuns
    ? JSON.parse(one("SELECT losses FROM log"))
    : { [ANY_KIND]: one(`SELECT ${LAST_MISSING_IN_FORMAT_1} FROM log`) };
  const inRuns = hasRuns ? one<number>("SELECT total(json_array_length(headers)) FROM runs") : 0;
  const counts = db.prepare<[], [string, number]>(`SELECT collection, count(*) FROM ${RECORDS} GROUP BY 1`);
  return {
    epoch: one("SELECT epoch FROM log"),
    head: restoredHead ?? one("SELECT head FROM log"),
    losses: restoredHead === undefined ? losses : { ...losses, [ANY_KIND]: restoredHead },
    eventCount: one<number>("SELECT count(*) FROM events") + inRuns,
    recordCounts: new Map(counts.raw().all()),
    *events(): Generator<StoredEvent> {
      const rows = db.prepare<[], EventRow>(`SELECT ${EVENT_COLUMNS} FROM events ORDER BY seq`);
      for (const row of rows.raw().iterate()) yield toEvent(row);
      if (!hasRuns) return;
      for (const run of db.prepare<[], Run>("SELECT * FROM runs ORDER BY seq").iterate())
        yield* eventsOf(run);
    },
    records: () =>
      db.prepare<[], Write & { value: string }>(`SELECT collection, key, value FROM ${RECORDS}`).iterate(),
  };
}
