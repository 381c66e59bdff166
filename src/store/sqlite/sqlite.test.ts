import { mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import Database from "better-sqlite3";
import { describe, expect, it } from "vitest";
import { closing } from "../../../test/support/gateway.js";
import { newEvent, put, storeSuite } from "../../../test/support/store-suite.js";
import { SetupError } from "../../common/setup-error.js";
import { openSqliteStore } from "./index.js";
import { MIGRATIONS } from "./migrations.js";

function newFile() {
  const folder = mkdtempSync(join(tmpdir(), "worldgate-store-"));
  closing({ close: () => rmSync(folder, { recursive: true }) });
  return join(folder, "store.db");
}

async function usedFile(migrations = MIGRATIONS) {
  const file = newFile();
  const store = openSqliteStore(file, migrations);
  await store.commit([newEvent()], [put("k", "old")]);
  await store.close();
  return file;
}

const pragma = (file, name) => closing(new Database(file)).pragma(name, { simple: true });
const REWRITE = "UPDATE records SET value = value || '+new'";

describe("as a store", () => {
  storeSuite(async () => {
    const file = newFile();
    return async () => openSqliteStore(file);
  });
});

describe("a flood", () => {
  const flood = (count = 500) => Array(count).fill(newEvent());

  it("is written on another thread, which can be waited for without the event loop", async () => {
    const store = closing(openSqliteStore(newFile()));
    const committing = store.commit(flood(), []);
    expect(store.holdForCommit()).toBe(true);
    expect(await store.bounds()).toMatchObject({ head: 500 });
    expect(await committing).toBe(500);
    expect(store.holdForCommit()).toBe(false);
  });

  it("is on disk when a close that came meanwhile ends", async () => {
    const file = newFile();
    const store = openSqliteStore(file);
    const committing = store.commit(flood(), []);
    await store.close();
    expect(await closing(openSqliteStore(file)).bounds()).toMatchObject({ head: 500 });
    expect(await committing).toBe(500);
  });

  it("does not outrun trimming", async () => {
    const store = closing(openSqliteStore(newFile()));
    const committing = store.commit(flood(10_000), []);
    expect(await store.trimEvents({ beforeMs: 0, keepAfter: 0, maxBytes: 0 })).toBe(await committing);
  });

  describe.skipIf(process.platform === "win32")("after the data folder has moved", () => {
    function behindLink() {
      const link = `${newFile()}.link`;
      symlinkSync(dirname(newFile()), link);
      return { link, store: closing(openSqliteStore(join(link, "store.db"))) };
    }

    it("never lands in the store that has taken its path", async () => {
      const { link, store } = behindLink();
      const other = await usedFile();
      rmSync(link);
      symlinkSync(dirname(other), link);
      await store.commit(flood(), []);
      expect(await store.bounds()).toMatchObject({ head: 500 });
      expect(await closing(openSqliteStore(other)).bounds()).toMatchObject({ head: 1 });
    });

    it("is written once, although the thread dies of it", async () => {
      const { link, store } = behindLink();
      const committing = store.commit(flood(), []);
      rmSync(link);
      expect(await committing).toBe(500);
      expect(await store.commit(flood(), [])).toBe(1000);
    });
  });
});

describe("its file", () => {
  it("is in WAL mode, and carries its format", async () => {
    const file = await usedFile();
    expect(pragma(file, "journal_mode")).toBe("wal");
    expect(pragma(file, "user_version")).toBe(MIGRATIONS.length);
  });

  it("is migrated once, keeping its data", async () => {
    const file = await usedFile();
    await openSqliteStore(file, [...MIGRATIONS, REWRITE]).close();
    const store = closing(openSqliteStore(file, [...MIGRATIONS, REWRITE]));
    expect(await store.get("c", "k")).toBe("old+new");
    expect(await store.readEvents(0, 10)).toHaveLength(1);
    expect(pragma(file, "user_version")).toBe(MIGRATIONS.length + 1);
  });

  it("is left as it was by a migration that fails", async () => {
    const file = await usedFile();
    const before = readFileSync(file);
    expect(() => openSqliteStore(file, [...MIGRATIONS, REWRITE, "DROP TABLE absent"])).toThrow(/absent/);
    expect(readFileSync(file).equals(before)).toBe(true);
    expect(await closing(openSqliteStore(file)).get("c", "k")).toBe("old");
  });

  it("is refused untouched when its format is newer", async () => {
    const file = await usedFile([...MIGRATIONS, REWRITE]);
    const before = readFileSync(file);
    expect(() => openSqliteStore(file)).toThrow(`has format ${MIGRATIONS.length + 1}`);
    expect(readFileSync(file).equals(before)).toBe(true);
  });

  it("is refused untouched when it is no database", () => {
    const file = newFile();
    const notes = "my notes ".repeat(100);
    writeFileSync(file, notes);
    expect(() => openSqliteStore(file)).toThrow(SetupError);
    expect(readFileSync(file, "utf8")).toBe(notes);
  });

  it("has one opener at a time", async () => {
    const file = newFile();
    const first = openSqliteStore(file);
    expect(() => openSqliteStore(file)).toThrow(/Another Worldgate is using/);
    await first.commit([newEvent()], []);
    await first.close();
    expect(await closing(openSqliteStore(file)).bounds()).toMatchObject({ head: 1 });
  });
});
