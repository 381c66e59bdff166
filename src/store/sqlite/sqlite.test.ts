import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import Database from "better-sqlite3";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { closing } from "../../../test/support/gateway.js";
import { dropFirst, newEvent, put, readAll, storeSuite } from "../../../test/support/store-suite.js";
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
  const store = openSqliteStore(file, { migrations });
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

describe("its file", () => {
  it("is in WAL mode, and carries its format", async () => {
    const file = await usedFile();
    expect(pragma(file, "journal_mode")).toBe("wal");
    expect(pragma(file, "user_version")).toBe(MIGRATIONS.length);
  });

  it("shrinks when its events have gone", async () => {
    const file = newFile();
    const store = closing(openSqliteStore(file));
    await store.commit(Array(1000).fill(newEvent("x".repeat(20_000))), []);
    const onDisk = () => statSync(file).size + statSync(`${file}-wal`).size;
    expect(onDisk()).toBeGreaterThan(20_000_000);
    await dropFirst(store, "passing", 1000);
    while (await store.reclaim());
    expect(onDisk()).toBeLessThan(500_000);
  });

  it("is migrated once, keeping its data", async () => {
    const file = await usedFile();
    await openSqliteStore(file, { migrations: [...MIGRATIONS, REWRITE] }).close();
    const store = closing(openSqliteStore(file, { migrations: [...MIGRATIONS, REWRITE] }));
    expect(await store.get("c", "k")).toBe("old+new");
    expect(await readAll(store)).toHaveLength(1);
    expect(pragma(file, "user_version")).toBe(MIGRATIONS.length + 1);
  });

  it("is left as it was by a migration that fails", async () => {
    const file = await usedFile();
    const before = readFileSync(file);
    expect(() =>
      openSqliteStore(file, { migrations: [...MIGRATIONS, REWRITE, "DROP TABLE absent"] }),
    ).toThrow(/absent/);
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

// Killing the process cannot show this, since only a power cut loses what was not synced.
it("syncs every commit, on macOS as far as the drive", () => {
  const pragma = vi.spyOn(Database.prototype, "pragma");
  onTestFinished(() => pragma.mockRestore());
  const file = newFile();
  closing(openSqliteStore(file));
  const db = pragma.mock.contexts.find(({ name }) => name === file);
  const FULL = 2;
  expect(["synchronous", "fullfsync"].map((name) => db.pragma(name, { simple: true }))).toEqual([FULL, 1]);
});
