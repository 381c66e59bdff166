import type { Log } from "../common/log.js";
import { messageOf, WorldgateError } from "../model/errors.js";
import type { Store } from "./store.js";

export function storeUnavailable(verb: "read" | "write to", cause: string): WorldgateError {
  const detail = `The gateway cannot ${verb} its store (${cause}). Try again shortly.`;
  return new WorldgateError("store_unavailable", detail, { retryAfter: 2 });
}

/** The same store, whose failed reads reach callers as `store_unavailable` rather than as a bug. */
export function withReadErrors(store: Store, log: Log): Store {
  const refuse = (error: unknown): never => {
    log.warn("the store refused a read", { cause: messageOf(error) });
    throw storeUnavailable("read", messageOf(error));
  };
  return {
    epoch: store.epoch,
    peers: store.peers,
    putIfAbsent: (collection, key, value) =>
      store
        .putIfAbsent(collection, key, value)
        .catch((error: unknown) => Promise.reject(storeUnavailable("write to", messageOf(error)))),
    readLog: (afterSeq, limit, lanes) => store.readLog(afterSeq, limit, lanes).catch(refuse),
    listRows: (lane, range) => store.listRows(lane, range).catch(refuse),
    bounds: () => store.bounds().catch(refuse),
    get: (collection, key) => store.get(collection, key).catch(refuse),
    list: (collection, range) => store.list(collection, range).catch(refuse),
    commit: (events, writes) => store.commit(events, writes),
    dropRows: (lane, rows, losses) => store.dropRows(lane, rows, losses),
    reclaim: async () => (await store.reclaim?.()) ?? false,
    close: () => store.close(),
  };
}
