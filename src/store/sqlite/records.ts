import type Database from "better-sqlite3";
import type { Store, Write } from "../store.js";

interface Records extends Pick<Store, "get" | "putIfAbsent"> {
  /** Synchronous, so that it can be part of a transaction. */
  write(write: Write): void;
}

/** Reading and writing single records. */
export function prepareRecords(db: Database.Database): Records {
  const put = db.prepare<[string, string, string]>("INSERT OR REPLACE INTO records VALUES (?, ?, ?)");
  const remove = db.prepare<[string, string]>("DELETE FROM records WHERE collection = ? AND key = ?");
  const select = db
    .prepare<[string, string], string>("SELECT value FROM records WHERE collection = ? AND key = ?")
    .pluck();
  return {
    get: async (collection, key) => select.get(collection, key),
    async putIfAbsent(collection, key, value): Promise<string> {
      const held = select.get(collection, key);
      if (held === undefined) put.run(collection, key, value);
      return held ?? value;
    },
    write({ collection, key, value }) {
      if (value === undefined) remove.run(collection, key);
      else put.run(collection, key, value);
    },
  };
}
