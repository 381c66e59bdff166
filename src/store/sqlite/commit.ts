import type { Database } from "better-sqlite3";
import type { NewEvent, Write } from "../store.js";

/** A body that is a buffer is UTF-8. */
export type EventToInsert = Omit<NewEvent, "body"> & { body: string | Buffer };

/** Applies all of it or none, and returns the log's head once it is synced. */
export type Commit = (events: Iterable<EventToInsert>, writes: readonly Write[]) => number;

export function prepareHead(db: Database): () => number {
  const select = db.prepare<[], number>("SELECT head FROM log").pluck();
  return () => select.get() as number;
}

/** Makes a connection sync every commit, and prepares its way of committing. */
export function prepareCommit(db: Database): Commit {
  db.pragma("synchronous = FULL");
  db.pragma("journal_size_limit = 67108864");
  const readHead = prepareHead(db);
  const advanceLog = db.prepare<[number, number]>("UPDATE log SET head = ?, bytes = bytes + ?");
  const insertEvent = db.prepare("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, CAST(? AS TEXT))");
  const putRecord = db.prepare<[string, string, string]>("INSERT OR REPLACE INTO records VALUES (?, ?, ?)");
  const deleteRecord = db.prepare<[string, string]>("DELETE FROM records WHERE collection = ? AND key = ?");

  return db.transaction<Commit>((events, writes) => {
    for (const { collection, key, value } of writes) {
      if (value === undefined) deleteRecord.run(collection, key);
      else putRecord.run(collection, key, value);
    }
    const before = readHead();
    let head = before;
    let bytes = 0;
    for (const { timeMs, type, world, agent, parties, body } of events) {
      insertEvent.run(++head, timeMs, type, world, agent ?? null, parties ?? null, body);
      bytes += Buffer.byteLength(body);
    }
    if (head > before) advanceLog.run(head, bytes);
    return head;
  }).immediate;
}
