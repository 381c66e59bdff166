import { workerData } from "node:worker_threads";
import Database from "better-sqlite3";
import { type BulkAnswer, type BulkOrder, type BulkSetup, unpack } from "./bulk-messages.js";
import { prepareCommit } from "./commit.js";
import { describeFailure } from "./failure.js";

const { file, port, owing } = workerData as BulkSetup;

function release(): void {
  Atomics.store(owing, 0, 0);
  Atomics.notify(owing, 0);
}

process.on("exit", release);

const db = new Database(file, { fileMustExist: true });
// It only appends, so it has no use for old pages.
db.pragma("cache_size = -2000");
const commit = prepareCommit(db);

port.on("message", (order: BulkOrder) => {
  if (order === "close") {
    db.close();
    port.close();
    return;
  }
  let answer: BulkAnswer;
  try {
    answer = { head: commit(unpack(order.events), order.writes) };
  } catch (error) {
    answer = { failure: describeFailure(error) };
  }
  port.postMessage(answer);
  release();
});
