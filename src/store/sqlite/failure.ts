import Database from "better-sqlite3";
import { messageOf } from "../../model/errors.js";

/** Adds a hint, because SQLite reports an exceeded quota or file size limit as a mere "disk I/O error". */
export function describeFailure(error: unknown): string {
  const vague = error instanceof Database.SqliteError && error.code.startsWith("SQLITE_IOERR");
  return vague ? `${error.message}; the disk may be full` : messageOf(error);
}
