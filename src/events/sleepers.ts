import { MAX_TIMER_MS } from "../common/waiting.js";
import type { NewEvent } from "../store/store.js";

/** The types and worlds outside which a reader wants nothing. Absent means any. */
export interface Interest {
  types?: readonly string[] | undefined;
  worlds?: readonly string[] | undefined;
}

const ANY = "";

interface Sleeper {
  /** `quietUpTo` is the last position up to which nothing of interest came. */
  wake(quietUpTo: number): void;
}

/** Readers that are up to date, filed by interest, so that a commit costs nothing for those it cannot concern. */
export class Sleepers {
  private readonly byType = new Map<string, Map<string, Set<Sleeper>>>();

  /**
   * Resolves when an event of interest is added, time runs out or the signal aborts, to the position
   * up to which there was none. `head` gives the log's head.
   */
  sleep(interest: Interest, head: () => number, timeoutMs: number, signal: AbortSignal): Promise<number> {
    if (timeoutMs <= 0 || signal.aborted) return Promise.resolve(head());
    return new Promise((resolve) => {
      const { types = [ANY], worlds = [ANY] } = interest;
      const giveUp = (): void => sleeper.wake(head());
      const timer = timeoutMs < MAX_TIMER_MS ? setTimeout(giveUp, timeoutMs) : undefined;
      const sleeper: Sleeper = {
        wake: (quietUpTo) => {
          for (const type of types)
            for (const world of worlds) this.byType.get(type)?.get(world)?.delete(sleeper);
          clearTimeout(timer);
          signal.removeEventListener("abort", giveUp);
          resolve(quietUpTo);
        },
      };
      signal.addEventListener("abort", giveUp);
      for (const type of types) for (const world of worlds) this.shelf(type, world).add(sleeper);
    });
  }

  /** Wakes those whom the event after `quietUpTo` may concern. A gap concerns everyone. */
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
      for (const shelf of byWorld.values()) wakeEach(shelf, quietUpTo);
  }

  /** Shelves stay once made. There is at most one for each event type and configured world. */
  private shelf(type: string, world: string): Set<Sleeper> {
    const byWorld = this.byType.get(type) ?? new Map<string, Set<Sleeper>>();
    const shelf = byWorld.get(world) ?? new Set<Sleeper>();
    this.byType.set(type, byWorld.set(world, shelf));
    return shelf;
  }
}

function wakeOn(byWorld: Map<string, Set<Sleeper>> | undefined, world: string, quietUpTo: number): void {
  wakeEach(byWorld?.get(world), quietUpTo);
  wakeEach(byWorld?.get(ANY), quietUpTo);
}

function wakeEach(shelf: Set<Sleeper> | undefined, quietUpTo: number): void {
  if (shelf?.size) for (const sleeper of shelf) sleeper.wake(quietUpTo);
}
