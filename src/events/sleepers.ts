import { isPassing } from "../model/event.js";
import type { NewEvent } from "../store/store.js";

/** The agent on whose behalf events are read. The admin, who sees everything, has none. */
export interface Viewer {
  id: string;
  worlds?: string[] | undefined;
  /** The log's head when the agent was created. Earlier private events were a namesake's. */
  since: number;
}

/** The types and worlds outside which a reader wants nothing. Absent means any. */
export interface Interest {
  types?: readonly string[] | undefined;
  worlds?: readonly string[] | undefined;
  viewer?: Viewer | undefined;
  /** Its test of one event can be slow. */
  costly?: boolean | undefined;
}

export const lanesOf = ({ types }: Interest): "all" | "lasting" =>
  types?.some(isPassing) === false ? "lasting" : "all";

/** `quietUpTo` is the last position up to which nothing of interest came. */
type Wake = (quietUpTo: number) => void;

/** One reader's place among the sleepers. */
export interface Bed {
  /** Has `wake` called once, by the next event of interest. */
  lieDown(): void;
  getUp(): void;
}

const ANY = "";

/** Readers that are up to date, filed by interest, so that a commit costs nothing for those it cannot concern. */
export class Sleepers {
  /** Shelves stay once made. There is at most one for each event type and configured world. */
  private readonly byType = new Map<string, Map<string, Set<Wake>>>();

  bedFor({ types = [ANY], worlds = [ANY] }: Interest, wake: Wake): Bed {
    const shelves = [...new Set(types)].flatMap((type) => worlds.map((world) => this.shelf(type, world)));
    const getUp = (): void => {
      for (const shelf of shelves) shelf.delete(sleeper);
    };
    const sleeper: Wake = (quietUpTo) => {
      getUp();
      wake(quietUpTo);
    };
    const lieDown = (): void => {
      for (const shelf of shelves) shelf.add(sleeper);
    };
    return { lieDown, getUp };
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

  private shelf(type: string, world: string): Set<Wake> {
    const byWorld = this.byType.get(type) ?? new Map<string, Set<Wake>>();
    const shelf = byWorld.get(world) ?? new Set<Wake>();
    this.byType.set(type, byWorld.set(world, shelf));
    return shelf;
  }
}

function wakeOn(byWorld: Map<string, Set<Wake>> | undefined, world: string, quietUpTo: number): void {
  wakeEach(byWorld?.get(world), quietUpTo);
  wakeEach(byWorld?.get(ANY), quietUpTo);
}

function wakeEach(shelf: Set<Wake> | undefined, quietUpTo: number): void {
  if (shelf?.size) for (const wake of shelf) wake(quietUpTo);
}
