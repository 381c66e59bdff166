import Database from "better-sqlite3";
import { SetupError } from "../../common/setup-error.js";
import type { Snapshot, StoredEvent, Write } from "../store.js";
import { headAfterRestore, MARK } from "./backup.js";
import { EVENT_COLUMNS, type EventRow, toEvent } from "./event-rows.js";
import { describeFailure } from "./failure.js";
import { lockStore } from "./lock.js";
import { MIGRATIONS } from "./migrations.js";

const RECORDS = `records WHERE NOT (${MARK})`;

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
    const format = db.pragma("user_version", { simple: true });
    if (format !== MIGRATIONS.length) {
      throw new SetupError(
        `${file} has format ${format}, and this Worldgate copies format ${MIGRATIONS.length}. ` +
          "Use the release that last ran on it.",
      );
    }
    return { ...contentsOf(db), close };
  } catch (error) {
    close();
    if (error instanceof SetupError) throw error;
    throw new SetupError(`Cannot read ${file}: ${describeFailure(error)}.`);
  }
}

function contentsOf(db: Database.Database): Omit<Snapshot, "close"> {
  const log = db
    .prepare("SELECT epoch, head, bytes, (SELECT count(*) FROM events) AS eventCount FROM log")
    .get() as Pick<Snapshot, "epoch" | "head" | "bytes" | "eventCount">;
  const counts = db.prepare<[], [string, number]>(`SELECT collection, count(*) FROM ${RECORDS} GROUP BY 1`);
  return {
    ...log,
    head: headAfterRestore(db) ?? log.head,
    recordCounts: new Map(counts.raw().all()),
    *events(): Generator<StoredEvent> {
      const rows = db.prepare<[], EventRow>(`SELECT ${EVENT_COLUMNS} FROM events ORDER BY seq`);
      for (const row of rows.raw().iterate()) yield toEvent(row);
    },
    records: () =>
      db.prepare<[], Write & { value: string }>(`SELECT collection, key, value FROM ${RECORDS}`).iterate(),
  };
}
