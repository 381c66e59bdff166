import Database from "better-sqlite3";
import { SetupError } from "../../common/setup-error.js";

/**
 * Keeps a second gateway from opening a store. The lock is on a separate file, so other programs can still
 * read the store. The operating system releases it however this process ends.
 */
export function lockStore(file: string): () => void {
  const lock = new Database(`${file}.lock`, { timeout: 0 });
  try {
    lock.pragma("journal_mode = MEMORY");
    lock.exec("BEGIN EXCLUSIVE");
  } catch (error) {
    lock.close();
    if (!(error instanceof Database.SqliteError) || error.code !== "SQLITE_BUSY") throw error;
    throw new SetupError(
      `Another Worldgate is using ${file}. Stop it, or choose another folder with --data.`,
    );
  }
  return () => lock.close();
}
