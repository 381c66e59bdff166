import Database from "better-sqlite3";
import { SetupError } from "../../common/setup-error.js";
import type { KeyRange, LogBounds, Store, StoredEvent, TrimRule } from "../store.js";
import { LAST_KEY, MAX_READ_CHARS } from "../store.js";
import { resumeIfBackup } from "./backup.js";
import { EVENT_COLUMNS, type EventRow, toEvent } from "./event-rows.js";
import { describeFailure } from "./failure.js";
import { lockStore } from "./lock.js";
import { MIGRATIONS, migrate } from "./migrations.js";
import { Writer } from "./writer.js";

export const STORE_FILE = "worldgate.db";

// A slice is this and whatever was committed while it waited, so that trimming gains on a flood.
const TRIM_SLICE = 4000;

type RecordRow = { key: string; value: string };
type RangeArguments = [collection: string, low: string, high: string, skip: string | null, limit: number];

interface SqliteOptions {
  migrations?: readonly string[];
  /** Floods are from now on written on the main thread. */
  onThreadLost?(cause: string): void;
}

/** Opens or creates the store in `file`, upgrading its format if it is older. */
export function openSqliteStore(
  file: string,
  { migrations = MIGRATIONS, onThreadLost = () => {} }: SqliteOptions = {},
): Store {
  let unlock: (() => void) | undefined;
  let db: Database.Database | undefined;
  try {
    unlock = lockStore(file);
    db = new Database(file);
    // Only a new file takes it. Larger pages mean fewer writes for a run of events.
    db.pragma("page_size = 8192");
    migrate(db, migrations);
    db.pragma("journal_mode = WAL");
    const writer = new Writer(db, onThreadLost);
    resumeIfBackup(db);
    return storeOn(db, writer, unlock);
  } catch (error) {
    db?.close();
    unlock?.();
    throw error instanceof SetupError
      ? error
      : new SetupError(`Cannot open ${file}: ${describeFailure(error)}.`);
  }
}

function storeOn(db: Database.Database, writer: Writer, unlock: () => void): Store {
  const readBounds = db.prepare<[], LogBounds>(
    "SELECT coalesce((SELECT min(seq) FROM events), head + 1) AS oldest, head, bytes FROM log",
  );
  const shrinkLog = db.prepare<[number]>("UPDATE log SET bytes = bytes - ?");
  const selectEvents = db
    .prepare<[number, number], EventRow>(
      `SELECT ${EVENT_COLUMNS} FROM events WHERE seq > ? ORDER BY seq LIMIT ?`,
    )
    .raw();
  const selectOldest = db
    .prepare<[number], [number, number, number]>(
      "SELECT seq, time_ms, octet_length(body) FROM events ORDER BY seq LIMIT ?",
    )
    .raw();
  const deleteEvents = db.prepare<[number]>("DELETE FROM events WHERE seq <= ?");
  const addRecord = db.prepare<[string, string, string]>("INSERT INTO records VALUES (?, ?, ?)");
  const selectRecord = db
    .prepare<[string, string], string>("SELECT value FROM records WHERE collection = ? AND key = ?")
    .pluck();
  const selectRange = (order: string): Database.Statement<RangeArguments, RecordRow> =>
    db.prepare(
      `SELECT key, value FROM records WHERE collection = ? AND key BETWEEN ? AND ? AND key IS NOT ?
       ORDER BY key ${order} LIMIT ?`,
    );
  const [ascending, descending] = [selectRange("ASC"), selectRange("DESC")];

  const bounds = (): LogBounds => readBounds.get() as LogBounds;

  const trim = db.transaction((rule: TrimRule, slice: number): number => {
    const { bytes } = bounds();
    let freed = 0;
    let through = 0;
    for (const [seq, timeMs, size] of selectOldest.iterate(slice)) {
      const expired = timeMs < rule.beforeMs && seq <= rule.keepAfter;
      if (!expired && bytes - freed <= rule.maxBytes) break;
      freed += size;
      through = seq;
    }
    if (through === 0) return 0;
    shrinkLog.run(freed);
    return deleteEvents.run(through).changes;
  });

  return {
    epoch: db.prepare<[], string>("SELECT epoch FROM log").pluck().get() as string,
    commit: (events, writes) => writer.commit(events, writes),
    holdForCommit: () => writer.hold(),
    bounds: async () => bounds(),
    trimEvents: (rule) => writer.inTurn((eventsMeanwhile) => trim(rule, TRIM_SLICE + eventsMeanwhile)),
    get: async (collection, key) => selectRecord.get(collection, key),

    putIfAbsent: (collection, key, value) =>
      writer.inTurn(() => {
        const held = selectRecord.get(collection, key);
        if (held === undefined) addRecord.run(collection, key, value);
        return held ?? value;
      }),

    async readEvents(afterSeq: number, limit: number): Promise<StoredEvent[]> {
      const events: StoredEvent[] = [];
      let chars = 0;
      for (const row of selectEvents.iterate(afterSeq, limit)) {
        const event = toEvent(row);
        events.push(event);
        chars += event.body.length;
        if (chars > MAX_READ_CHARS) break;
      }
      return events;
    },

    async list(collection: string, { prefix = "", after, reverse, limit }: KeyRange): Promise<RecordRow[]> {
      let [low, high] = [prefix, prefix + LAST_KEY];
      if (after !== undefined && reverse && after < high) high = after;
      if (after !== undefined && !reverse && after > low) low = after;
      return (reverse ? descending : ascending).all(collection, low, high, after ?? null, limit);
    },

    async close(): Promise<void> {
      await writer.close();
      db.close();
      unlock();
    },
  };
}
