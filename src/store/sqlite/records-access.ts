import Database from "better-sqlite3";
import { SetupError } from "../../common/setup-error.js";
import type { RecordsAccess } from "../records-access.js";
import { syncFully } from "./disk.js";
import { describeFailure } from "./failure.js";
import { prepareRecords } from "./records.js";

export function accessSqliteRecords(file: string): RecordsAccess {
  let db: Database.Database | undefined;
  try {
    db = new Database(file, { fileMustExist: true });
    syncFully(db);
    return accessTo(db);
  } catch (error) {
    db?.close();
    throw new SetupError(`Cannot open ${file}: ${describeFailure(error)}.`);
  }
}

function accessTo(db: Database.Database): RecordsAccess {
  const { get, putIfAbsent, write } = prepareRecords(db);
  const selectAll = db
    .prepare<[string], [string, string]>("SELECT key, value FROM records WHERE collection = ?")
    .raw();
  return {
    get,
    putIfAbsent,
    all: async (collection) => new Map(selectAll.all(collection)),
    write: async (record) => write(record),
    close: async () => void db.close(),
  };
}
