import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, it } from "vitest";
import { temporaryFolder } from "../../test/support/cli.js";
import { closing } from "../../test/support/gateway.js";
import { put } from "../../test/support/store-suite.js";
import { createLog } from "../common/log.js";
import { openSqliteStore } from "../store/sqlite/index.js";
import { draftEvent } from "./draft.js";
import { EventLog } from "./event-log.js";

const newEvent = (data = "", type = "native") => draftEvent({ world: "w" }, { type, data });

// A real store would spend seconds on writing a full backlog, so this one only takes notes.
async function logOnNotes() {
  const notes = { events: [], writes: [], gate: () => {} };
  const store = {
    epoch: "e",
    bounds: async () => ({ oldest: 1, head: 0, bytes: 0, passingBytes: 0 }),
    async commit(events, writes) {
      await notes.gate();
      notes.writes.push(...writes);
      return notes.events.push(...events);
    },
  };
  return { notes, log: await EventLog.open(store, createLog("silent")) };
}

it.each(["failing", "stalled"])(
  "bounds the backlog of a %s store, marking the loss and keeping records",
  async (state) => {
    const { notes, log } = await logOnNotes();
    let release = () => {};
    notes.gate = () =>
      new Promise((resolve, reject) => {
        release = resolve;
        if (state === "failing") reject(new Error("disk full"));
      });
    log.append(newEvent());
    await nextTurn();
    const large = newEvent("x".repeat(999_000));
    for (let count = 0; count < 100; count++) log.append(large);
    log.append(large, [put("outcome")]);
    log.append(newEvent("x".repeat(999_000), "speech.heard"));
    notes.gate = () => {};
    release();
    await log.close();

    expect(notes.events.map(({ type }) => type)).toEqual([
      ...Array(65).fill("native"),
      "speech.heard",
      "feed.gap",
    ]);
    expect(JSON.parse(notes.events[66].body).data.oldest).toBe(log.idOf(68));
    const { entries } = await log.read(65, 10, { types: ["speech.heard"] });
    expect(entries.map(({ type }) => type)).toEqual(["speech.heard"]);
    expect(notes.writes).toEqual([put("outcome")]);
  },
);

it("retries only the last value of a record, and never one that it refused", async () => {
  const { notes, log } = await logOnNotes();
  notes.gate = () => Promise.reject(new Error("disk full"));
  for (const value of ["1", "2", "3"]) log.append(undefined, [put("k", value)]);
  await expect(log.write([put("k", "refused")])).rejects.toMatchObject({ code: "store_unavailable" });
  notes.gate = () => {};
  await log.flush();
  expect(notes.writes).toEqual([put("k", "3")]);
});

it("commits, before closing, what came during the last commit", async () => {
  const { notes, log } = await logOnNotes();
  notes.gate = () => notes.events.length === 0 && log.append(newEvent());
  log.append(newEvent());
  await log.close();
  expect(notes.events).toHaveLength(2);
  await expect(log.write([put("late")])).rejects.toMatchObject({ code: "store_unavailable" });
});

it("drops nothing of a flood that comes faster than SQLite writes", async () => {
  const store = closing(openSqliteStore(join(temporaryFolder(), "store.db")));
  const log = await EventLog.open(store, createLog("silent"));
  for (let count = 0; count < 100; count++) log.append(newEvent());
  await nextTurn();
  const large = newEvent("x".repeat(999_000));
  for (let count = 0; count < 70; count++) log.append(large);
  await log.close();
  expect(log.head).toBe(170);
  expect((await log.get(170)).type).toBe("native");
});
