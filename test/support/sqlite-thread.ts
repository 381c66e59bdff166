import { until } from "../../src/testing/until.js";
import { newEvent } from "./store-suite.js";

/** Floods a SQLite store until its second thread has taken a commit. Resolves to the head. */
export function startThread(store) {
  return until("the store's thread", async () => {
    const committing = store.commit(Array(64).fill(newEvent()), []);
    const onThread = store.holdForCommit();
    const head = await committing;
    return onThread && head;
  });
}
