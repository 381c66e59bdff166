import type { Database } from "better-sqlite3";
import { describeFailure } from "./failure.js";

const INCREMENTAL = 2;
/** Free pages up to this share of the file are kept, since new events will soon fill them. */
const SPARE_SHARE = 0.25;
const SPARE_PAGES = 128;
const RECLAIM_SLICE_PAGES = 256;

/** Makes every commit survive a power cut. On macOS a plain fsync stops at the drive's cache. */
export function syncFully(db: Database): void {
  db.pragma("synchronous = FULL");
  db.pragma("fullfsync = ON");
  db.pragma("checkpoint_fullfsync = ON");
}

/**
 * Rewrites a file from before format 2 once, so that it can shrink. If the disk has no room for that, it
 * only warns.
 */
export function makeShrinkable(db: Database, warn: (warning: string) => void): void {
  if (db.pragma("auto_vacuum", { simple: true }) === INCREMENTAL) return;
  try {
    db.pragma("auto_vacuum = INCREMENTAL");
    db.exec("VACUUM");
    db.pragma("wal_checkpoint(TRUNCATE)");
  } catch (error) {
    warn(`the store cannot shrink until a start finds room to rewrite it (${describeFailure(error)})`);
  }
}

/** Returns a function that frees one slice of the file, and says whether there is more to free. */
export function prepareReclaim(db: Database): () => boolean {
  const count = (name: string): number => db.pragma(name, { simple: true }) as number;
  let shrinking = false;
  return () => {
    const free = count("freelist_count");
    const spare = shrinking ? 0 : SPARE_PAGES + SPARE_SHARE * count("page_count");
    if (free <= spare || count("auto_vacuum") !== INCREMENTAL) return false;
    db.exec(`PRAGMA incremental_vacuum(${RECLAIM_SLICE_PAGES})`);
    shrinking = free > RECLAIM_SLICE_PAGES;
    if (!shrinking) truncateJournal(db);
    return shrinking;
  };
}

/**
 * Runs a checkpoint, since only that shrinks the file. The busy timeout is off, so that a running backup
 * cannot block it.
 */
function truncateJournal(db: Database): void {
  const timeout = db.pragma("busy_timeout", { simple: true });
  db.pragma("busy_timeout = 0");
  try {
    db.pragma("wal_checkpoint(TRUNCATE)");
  } finally {
    db.pragma(`busy_timeout = ${timeout}`);
  }
}
