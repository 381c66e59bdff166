import Database from "better-sqlite3";
import { messageOf } from "../../model/errors.js";

/** SQLite calls a spent quota or file size limit a mere "disk I/O error". */
export function describeFailure(error: unknown): string {
  const vague = error instanceof Database.SqliteError && error.code.startsWith("SQLITE_IOERR");
  return vague ? `${error.message}; the disk may be full` : messageOf(error);
}
