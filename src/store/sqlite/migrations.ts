import type { Database } from "better-sqlite3";
import { SetupError } from "../../common/setup-error.js";

/** An SQL expression, for a query on `log`: the last position up to the head that holds no event, or 0. */
export const LAST_MISSING_IN_FORMAT_1 = `CASE WHEN EXISTS (SELECT 1 FROM events WHERE seq = head)
  THEN (SELECT seq - 1 FROM events AS held WHERE NOT EXISTS (SELECT 1 FROM events WHERE seq = held.seq - 1)
        ORDER BY seq DESC LIMIT 1)
  ELSE head END`;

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

  // Format 2 packs passing events into runs. Format 1 did not record which kinds of event it had lost, so its
  // last missing position is recorded as a loss of any kind.
  `ALTER TABLE log ADD COLUMN passing_bytes INTEGER NOT NULL DEFAULT 0;
   ALTER TABLE log ADD COLUMN losses TEXT NOT NULL DEFAULT '{}';
   UPDATE log SET losses = json_object('*', ${LAST_MISSING_IN_FORMAT_1});
   CREATE TABLE runs (
     seq INTEGER PRIMARY KEY,
     span INTEGER NOT NULL,
     headers TEXT NOT NULL,
     bodies TEXT NOT NULL
   ) STRICT;
   CREATE TEMP VIEW passing AS SELECT * FROM events WHERE type IN ('entity.moved', 'entity.changed', 'native');
   CREATE TEMP TABLE spans AS SELECT min(seq) AS first, max(seq) AS last FROM passing GROUP BY seq / 64;
   INSERT INTO runs
     SELECT last, last - first,
       (SELECT json_group_array(json_array(last - seq, time_ms, type, world, agent) ORDER BY seq)
          FROM passing WHERE seq BETWEEN first AND last),
       (SELECT group_concat(body, char(10) ORDER BY seq) FROM passing WHERE seq BETWEEN first AND last)
     FROM spans ORDER BY last;
   DELETE FROM events WHERE seq IN (SELECT seq FROM passing);
   DROP VIEW passing;
   DROP TABLE spans;
   UPDATE log SET passing_bytes = (SELECT coalesce(sum(octet_length(bodies)), 0) FROM runs);
   UPDATE log SET bytes = passing_bytes + (SELECT coalesce(sum(octet_length(body)), 0) FROM events);`,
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
