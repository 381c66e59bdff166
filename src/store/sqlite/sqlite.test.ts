import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import Database from "better-sqlite3";
import { describe, expect, it } from "vitest";
import { closing } from "../../../test/support/gateway.js";
import { startThread } from "../../../test/support/sqlite-thread.js";
import { newEvent, put, storeSuite } from "../../../test/support/store-suite.js";
import { SetupError } from "../../common/setup-error.js";
import { until } from "../../testing/until.js";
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

describe("as a store whose second thread has started", () => {
  storeSuite(async () => {
    const file = newFile();
    return async () => {
      const store = openSqliteStore(file);
      // The suite wants its own positions, so these commits are made to fail, and leave no trace.
      await until("the store's thread", async () => {
        await store.commit([], []);
        let refused = false;
        const failing = store.commit(Array(64).fill(newEvent("{}", { type: null })), []).catch(() => {
          refused = true;
        });
        // Only a refusal from another thread has to wait for the event loop.
        for (let turn = 0; turn < 20; turn++) await null;
        const onThread = !refused;
        await failing;
        return onThread;
      });
      await store.commit([], []);
      return store;
    };
  });
});

describe("a flood", () => {
  const flood = (count = 500) => Array(count).fill(newEvent());

  it("can be waited for without the event loop, commit after commit", async () => {
    const store = closing(openSqliteStore(newFile()));
    let head = await startThread(store);
    for (let round = 0; round < 300; round++) {
      // One that ends by message, straight before one that is held for.
      await store.commit(flood(64), []);
      const committing = store.commit(flood(64), []);
      expect(store.holdForCommit()).toBe(true);
      head += 128;
      expect(await committing).toBe(head);
    }
    expect(store.holdForCommit()).toBe(false);
  });

  it("is on disk when a close that came meanwhile ends", async () => {
    const file = newFile();
    const store = openSqliteStore(file);
    const head = (await startThread(store)) + 500;
    const committing = store.commit(flood(), []);
    await store.close();
    expect(await closing(openSqliteStore(file)).bounds()).toMatchObject({ head });
    expect(await committing).toBe(head);
  });

  it("is written once when the thread ends without an answer", async () => {
    const store = closing(openSqliteStore(newFile()));
    const started = once(process, "worker");
    const head = await startThread(store);
    const [thread] = await started;
    void thread.terminate();
    expect(await store.commit(flood(), [])).toBe(head + 500);
    expect(await store.commit(flood(), [])).toBe(head + 1000);
  });

  it("does not outrun trimming", async () => {
    const store = closing(openSqliteStore(newFile()));
    await startThread(store);
    const committing = store.commit(flood(10_000), []);
    expect(await store.trimEvents({ beforeMs: 0, keepAfter: 0, maxBytes: 0 })).toBeGreaterThanOrEqual(10_000);
    await committing;
  });

  it("stays on the main thread when it is too large to share, or a retry", async () => {
    const store = closing(openSqliteStore(newFile()));
    const head = await startThread(store);
    const onThread = async (events) => {
      const committing = store.commit(events, []);
      const held = store.holdForCommit();
      await committing;
      return held;
    };
    expect(await onThread([...flood(63), newEvent("x".repeat(12_000_000))])).toBe(false);
    await expect(store.commit([...flood(), newEvent("{}", { type: null })], [])).rejects.toThrow();
    expect([await onThread(flood()), await onThread(flood())]).toEqual([false, true]);
    expect(await store.bounds()).toMatchObject({ head: head + 1064 });
  });

  describe.skipIf(process.platform === "win32")("after the data folder has moved", () => {
    function behindLink() {
      const link = `${newFile()}.link`;
      const losses = [];
      symlinkSync(dirname(newFile()), link);
      const store = openSqliteStore(join(link, "store.db"), { onThreadLost: (cause) => losses.push(cause) });
      return { link, losses, store: closing(store) };
    }

    it("never lands in the store that has taken its path, and says so once", async () => {
      const { link, losses, store } = behindLink();
      const other = await usedFile();
      rmSync(link);
      symlinkSync(dirname(other), link);
      for (const head of [500, 1000]) expect(await store.commit(flood(), [])).toBe(head);
      expect(losses).toEqual([expect.stringContaining("another file")]);
      expect(await closing(openSqliteStore(other)).bounds()).toMatchObject({ head: 1 });
    });

    it("is written although the thread dies of it", async () => {
      const { link, losses, store } = behindLink();
      const committing = store.commit(flood(), []);
      rmSync(link);
      expect(await committing).toBe(500);
      await expect.poll(() => losses).toHaveLength(1);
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
    await openSqliteStore(file, { migrations: [...MIGRATIONS, REWRITE] }).close();
    const store = closing(openSqliteStore(file, { migrations: [...MIGRATIONS, REWRITE] }));
    expect(await store.get("c", "k")).toBe("old+new");
    expect(await store.readEvents(0, 10)).toHaveLength(1);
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
