import type { Store, Write } from "./store.js";

/** A store's records, opened beside any running gateway. It takes no lock or lease, and upgrades nothing. */
export interface RecordsAccess extends Pick<Store, "get" | "putIfAbsent" | "close"> {
  /** Every record of a small collection, by key. */
  all(collection: string): Promise<Map<string, string>>;
  /** Only for records that a gateway reads afresh each time, and that none is using. */
  write(write: Write): Promise<void>;
}
