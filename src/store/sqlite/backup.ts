import { randomBytes } from "node:crypto";
import { existsSync, renameSync, rmSync, writeFileSync } from "node:fs";
import Database from "better-sqlite3";
import { SetupError } from "../../common/setup-error.js";
import { ANY_KIND, POSITIONS_PER_MS } from "../store.js";
import { syncFully } from "./disk.js";
import { describeFailure } from "./failure.js";

/** Selects the record that marks a backup which has never been opened. */
export const IS_BACKUP_MARKER = "collection = 'meta' AND key = 'backup'";
const EVERY_PAGE = 0x7fffffff;

const createPrivate = (file: string): void => writeFileSync(file, "", { flag: "wx", mode: 0o600 });

async function copyMarked(source: string, target: string): Promise<void> {
  const original = new Database(source, { fileMustExist: true });
  try {
    // Copy all pages in one step, because SQLite restarts a backup whenever the gateway writes between steps.
    await original.backup(target, { progress: () => EVERY_PAGE });
  } finally {
    original.close();
  }
  const copy = new Database(target);
  try {
    copy.pragma("journal_mode = DELETE");
    syncFully(copy);
    copy.exec("INSERT OR REPLACE INTO records VALUES ('meta', 'backup', 'true')");
  } finally {
    copy.close();
  }
}

/** Copies a store, running or not, to a new file. The file appears only once it is whole. */
export async function backUpSqliteStore(source: string, target: string): Promise<void> {
  if (existsSync(target)) throw new SetupError(`${target} exists already. Name a new file.`);
  const partial = `${target}.${randomBytes(4).toString("hex")}.partial`;
  try {
    createPrivate(partial);
    await copyMarked(source, partial);
    // Create the target exclusively first, since the rename would replace a file that has appeared meanwhile.
    createPrivate(target);
    renameSync(partial, target);
  } catch (error) {
    for (const suffix of ["", "-journal", "-wal", "-shm"])
      if (existsSync(partial + suffix)) rmSync(partial + suffix);
    throw new SetupError(`Cannot back up ${source} to ${target}: ${describeFailure(error)}.`);
  }
}

/**
 * The head at which a restored backup resumes, or undefined if the store is not a backup. The original
 * store kept issuing event ids after the copy was taken, and receivers drop ids that they have seen, so the
 * head jumps past all of them.
 */
export function headAfterRestore(db: Database.Database): number | undefined {
  return db
    .prepare<[number], number>(
      `SELECT max(head + 1, CAST(? AS INTEGER)) FROM log, records WHERE ${IS_BACKUP_MARKER}`,
    )
    .pluck()
    .get(Date.now() * POSITIONS_PER_MS);
}

export function resumeIfBackup(db: Database.Database): void {
  const head = headAfterRestore(db);
  if (head === undefined) return;
  db.transaction(() => {
    db.prepare("UPDATE log SET head = ?").run(head);
    db.prepare("UPDATE log SET losses = json_patch(losses, json_object(?, head))").run(ANY_KIND);
    db.exec(`DELETE FROM records WHERE ${IS_BACKUP_MARKER}`);
  })();
}
