import type { Database } from "better-sqlite3";
import { SetupError } from "../../common/setup-error.js";

/** Entry `n` takes a store from format `n` to `n + 1`. Released entries never change. */
export const MIGRATIONS: readonly string[] = [
  `CREATE TABLE log (epoch TEXT NOT NULL, head INTEGER NOT NULL, bytes INTEGER NOT NULL) STRICT;
   INSERT INTO log VALUES (lower(hex(randomblob(6))), 0, 0);
   CREATE TABLE events (
     seq INTEGER PRIMARY KEY,
     time_ms INTEGER NOT NULL,
     type TEXT NOT NULL,
     world TEXT NOT NULL,
     agent TEXT,
     parties TEXT,
     body TEXT NOT NULL
   ) STRICT;
   CREATE TABLE records (
     collection TEXT NOT NULL,
     key TEXT NOT NULL,
     value TEXT NOT NULL,
     PRIMARY KEY (collection, key)
   ) STRICT, WITHOUT ROWID;`,
];

/** Brings the store to the newest format in one transaction: a failed upgrade leaves it as it was. */
export function migrate(db: Database, migrations: readonly string[]): void {
  const format = db.pragma("user_version", { simple: true }) as number;
  if (format > migrations.length) {
    throw new SetupError(
      `${db.name} has format ${format}, and this Worldgate reads up to format ${migrations.length}. ` +
        "Upgrade Worldgate. The file was not changed.",
    );
  }
  if (format === migrations.length) return;
  db.transaction(() => {
    for (const migration of migrations.slice(format)) db.exec(migration);
    db.pragma(`user_version = ${migrations.length}`);
  })();
}
