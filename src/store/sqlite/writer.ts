import { statSync } from "node:fs";
import type { Database } from "better-sqlite3";
import type { NewEvent, Write } from "../store.js";
import { BulkWriter } from "./bulk-writer.js";
import { type Commit, prepareCommit, prepareHead } from "./commit.js";
import { describeFailure } from "./failure.js";

/** Below this, a commit is over sooner than a thread could be woken for it and heard from again. */
const BULK_EVENTS = 64;

/** Commits on this thread, or on another when there are many events. Only one of them writes at a time. */
export class Writer {
  private readonly file: string;
  private readonly inode: number;
  private readonly commitHere: Commit;
  private readonly readHead: () => number;
  private readonly onThreadLost: (cause: string) => void;
  private bulk: BulkWriter | undefined;
  private bulkTried = false;
  /** Retries stay here, where a full disk refuses them before they have been copied whole. */
  private failing = false;
  private underWay: { events: number; ended: Promise<unknown> } | undefined;

  constructor(db: Database, onThreadLost: (cause: string) => void) {
    this.file = db.name;
    this.inode = statSync(db.name).ino;
    this.commitHere = prepareCommit(db);
    this.readHead = prepareHead(db);
    this.onThreadLost = onThreadLost;
  }

  commit(events: readonly NewEvent[], writes: readonly Write[]): Promise<number> {
    return this.inTurn(() => {
      const bulk = events.length >= BULK_EVENTS && !this.failing ? this.bulkWriter() : undefined;
      const head = bulk && this.commitOn(bulk, events, writes);
      if (!head) return this.commitNow(events, writes);
      const release = (): void => {
        this.underWay = undefined;
      };
      this.underWay = { events: events.length, ended: head.then(release, release) };
      return head;
    });
  }

  /** Runs `write` once the other thread is not writing, with the number of events that it waited for. */
  async inTurn<T>(write: (eventsMeanwhile: number) => T | Promise<T>): Promise<T> {
    let events = 0;
    while (this.underWay) {
      events += this.underWay.events;
      await this.underWay.ended;
    }
    return write(events);
  }

  hold(): boolean {
    return this.bulk?.hold() ?? false;
  }

  close(): Promise<void> {
    this.bulkTried = true;
    return this.inTurn(() => this.bulk?.close());
  }

  /** Started once. It only saves time, so it is done without if it fails. */
  private bulkWriter(): BulkWriter | undefined {
    if (this.bulkTried) return this.bulk;
    this.bulkTried = true;
    const report = (error: unknown): void => this.onThreadLost(describeFailure(error));
    try {
      if (statSync(this.file).ino !== this.inode) throw new Error("another file has taken the store's path");
      this.bulk = new BulkWriter(this.file, report);
    } catch (error) {
      report(error);
    }
    return this.bulk;
  }

  private commitNow(events: readonly NewEvent[], writes: readonly Write[]): number {
    try {
      const head = this.commitHere(events, writes);
      this.failing = false;
      return head;
    } catch (error) {
      this.failing = true;
      throw new Error(describeFailure(error), { cause: error });
    }
  }

  private commitOn(
    bulk: BulkWriter,
    events: readonly NewEvent[],
    writes: readonly Write[],
  ): Promise<number> | undefined {
    const before = this.readHead();
    return bulk.commit(events, writes)?.then((answer) => {
      if (answer && "head" in answer) return answer.head;
      if (answer) {
        this.failing = true;
        throw new Error(answer.failure);
      }
      // The thread has died. The head tells whether it had committed.
      const head = this.readHead();
      return head > before ? head : this.commitNow(events, writes);
    });
  }
}
