import { parentPort, workerData } from "node:worker_threads";
import Database from "better-sqlite3";
import { type BulkAnswer, type BulkOrder, type BulkSetup, EXITED, unpack } from "./bulk-messages.js";
import { prepareCommit } from "./commit.js";
import { describeFailure } from "./failure.js";

const { file, port, bodies, signal } = workerData as BulkSetup;
let answers = 0;

function announce(value: number): void {
  Atomics.store(signal, 0, value);
  Atomics.notify(signal, 0);
}

process.on("exit", () => announce(EXITED));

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
    answer = { head: commit(unpack(order.runs, bodies), order.writes) };
  } catch (error) {
    answer = { failure: describeFailure(error) };
  }
  port.postMessage(answer);
  announce(++answers % 2 ** 30);
});
parentPort?.postMessage("ready");
