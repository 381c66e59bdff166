import type { NewEvent } from "../store/store.js";
import type { Interest } from "./interest.js";

/**
 * `quietUpTo` is the position up to which no event matched the reader's interest, so the reader may skip to
 * it.
 */
type Wake = (quietUpTo: number) => void;

/** One reader's handle for waiting on new events. */
export interface Waiter {
  /** Arranges for `wake` to be called once, at the next event that matches the reader's interest. */
  register(): void;
  unregister(): void;
}

const ANY = "";

/**
 * The readers that are waiting at the head of the log, indexed by type and world, so that an event wakes
 * only those that may want it.
 */
export class WaiterIndex {
  /** Buckets are never removed. There is at most one for each pair of event type and configured world. */
  private readonly byType = new Map<string, Map<string, Set<Wake>>>();

  create({ types = [ANY], worlds = [ANY] }: Interest, wake: Wake): Waiter {
    const buckets = [...new Set(types)].flatMap((type) => worlds.map((world) => this.bucket(type, world)));
    const unregister = (): void => {
      for (const bucket of buckets) bucket.delete(wakeOnce);
    };
    const wakeOnce: Wake = (quietUpTo) => {
      unregister();
      wake(quietUpTo);
    };
    const register = (): void => {
      for (const bucket of buckets) bucket.add(wakeOnce);
    };
    return { register, unregister };
  }

  /**
   * Wakes the readers that may want this event, which follows position `quietUpTo`. A gap wakes every
   * reader.
   */
  wakeFor({ type, world }: NewEvent, quietUpTo: number): void {
    if (type === "feed.gap") {
      this.wakeAll(quietUpTo);
      return;
    }
    wakeOn(this.byType.get(type), world, quietUpTo);
    wakeOn(this.byType.get(ANY), world, quietUpTo);
  }

  wakeAll(quietUpTo: number): void {
    for (const byWorld of this.byType.values())
      for (const bucket of byWorld.values()) wakeEach(bucket, quietUpTo);
  }

  private bucket(type: string, world: string): Set<Wake> {
    const byWorld = this.byType.get(type) ?? new Map<string, Set<Wake>>();
    const bucket = byWorld.get(world) ?? new Set<Wake>();
    this.byType.set(type, byWorld.set(world, bucket));
    return bucket;
  }
}

function wakeOn(byWorld: Map<string, Set<Wake>> | undefined, world: string, quietUpTo: number): void {
  wakeEach(byWorld?.get(world), quietUpTo);
  wakeEach(byWorld?.get(ANY), quietUpTo);
}

function wakeEach(bucket: Set<Wake> | undefined, quietUpTo: number): void {
  if (bucket?.size) for (const wake of bucket) wake(quietUpTo);
}
