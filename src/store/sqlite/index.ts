import Database from "better-sqlite3";
import { SetupError } from "../../common/setup-error.js";
import { type KeyRange, LAST_KEY, MAX_READ_CHARS, type NewEvent, type Store, type Write } from "../store.js";
import { resumeIfBackup } from "./backup.js";
import { makeShrinkable, prepareReclaim, syncFully } from "./disk.js";
import { describeFailure } from "./failure.js";
import { lockStore } from "./lock.js";
import { SqliteLog } from "./log.js";
import { MIGRATIONS, migrate } from "./migrations.js";
import { prepareRecords } from "./records.js";

export const STORE_FILE = "worldgate.db";

type RecordRow = { key: string; value: string };
type RangeArguments = [collection: string, low: string, high: string, skip: string | null, limit: number];

interface SqliteOptions {
  migrations?: readonly string[];
  warn?(warning: string): void;
}

/** Opens or creates the store in `file`, upgrading its format if it is older. */
export function openSqliteStore(
  file: string,
  { migrations = MIGRATIONS, warn = () => {} }: SqliteOptions = {},
): Store {
  let unlock: (() => void) | undefined;
  let db: Database.Database | undefined;
  try {
    unlock = lockStore(file);
    db = new Database(file);
    if (db.pragma("page_count", { simple: true }) === 0) {
      // Larger pages mean fewer writes for a run of events.
      db.pragma("page_size = 8192");
      db.pragma("auto_vacuum = INCREMENTAL");
    }
    syncFully(db);
    migrate(db, migrations);
    db.pragma("journal_mode = WAL");
    db.pragma("journal_size_limit = 67108864");
    makeShrinkable(db, warn);
    resumeIfBackup(db);
    return storeOn(db, unlock);
  } catch (error) {
    db?.close();
    unlock?.();
    throw error instanceof SetupError
      ? error
      : new SetupError(`Cannot open ${file}: ${describeFailure(error)}.`);
  }
}

/**
 * Every call runs on the main thread, so a slow disk slows the reading of worlds and no backlog builds up
 * in memory.
 */
function storeOn(db: Database.Database, unlock: () => void): Store {
  const log = new SqliteLog(db);
  const records = prepareRecords(db);
  const selectRange = (order: string): Database.Statement<RangeArguments, RecordRow> =>
    db.prepare(
      `SELECT key, value FROM records WHERE collection = ? AND key BETWEEN ? AND ? AND key IS NOT ?
       ORDER BY key ${order} LIMIT ?`,
    );
  const [ascending, descending] = [selectRange("ASC"), selectRange("DESC")];
  const dropRows = db.transaction(log.dropRows.bind(log)).immediate;
  const reclaim = prepareReclaim(db);
  const commit = db.transaction((events: readonly NewEvent[], writes: readonly Write[]): number => {
    for (const write of writes) records.write(write);
    return log.append(events);
  }).immediate;

  return {
    epoch: db.prepare<[], string>("SELECT epoch FROM log").pluck().get() as string,
    readLog: async (afterSeq, limit, lanes) => log.read(afterSeq, limit, lanes),
    bounds: async () => log.bounds(),
    listRows: async (lane, range) => log.listRows(lane, range),
    dropRows: async (lane, rows, losses) => dropRows(lane, rows, losses),
    reclaim: async () => reclaim(),
    get: records.get,
    putIfAbsent: records.putIfAbsent,

    async commit(events, writes): Promise<number> {
      try {
        return commit(events, writes);
      } catch (error) {
        throw new Error(describeFailure(error), { cause: error });
      }
    },

    async list(collection: string, { prefix = "", after, reverse, limit }: KeyRange): Promise<RecordRow[]> {
      let [low, high] = [prefix, prefix + LAST_KEY];
      if (after !== undefined && reverse && after < high) high = after;
      if (after !== undefined && !reverse && after > low) low = after;
      const rows: RecordRow[] = [];
      let chars = 0;
      for (const row of (reverse ? descending : ascending).iterate(
        collection,
        low,
        high,
        after ?? null,
        limit,
      )) {
        rows.push(row);
        chars += row.value.length;
        if (chars >= MAX_READ_CHARS) break;
      }
      return rows;
    },

    async close(): Promise<void> {
      db.close();
      unlock();
    },
  };
}
