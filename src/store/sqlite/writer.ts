import { statSync } from "node:fs";
import type { Database } from "better-sqlite3";
import type { NewEvent, Write } from "../store.js";
import { BulkWriter } from "./bulk-writer.js";
import { type Commit, prepareCommit } from "./commit.js";
import { describeFailure } from "./failure.js";

/** Below this, a commit is over sooner than a thread could be woken for it and heard from again. */
const BULK_EVENTS = 64;

/** Commits on this thread, or on another when there are many events. Only one of them writes at a time. */
export class Writer {
  private readonly file: string;
  private readonly inode: number;
  private readonly commitHere: Commit;
  private bulk: BulkWriter | undefined;
  private underWay: { events: number; ended: Promise<unknown> } | undefined;

  constructor(db: Database) {
    this.file = db.name;
    this.inode = statSync(db.name).ino;
    this.commitHere = prepareCommit(db);
  }

  commit(events: readonly NewEvent[], writes: readonly Write[]): Promise<number> {
    return this.inTurn(() => {
      const bulk = events.length >= BULK_EVENTS ? this.liveBulkWriter() : undefined;
      if (!bulk) return this.commitNow(events, writes);
      const head = this.commitOn(bulk, events, writes).finally(() => {
        this.underWay = undefined;
      });
      this.underWay = { events: events.length, ended: head.catch(() => {}) };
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
    return this.inTurn(() => this.bulk?.close());
  }

  private liveBulkWriter(): BulkWriter | undefined {
    try {
      // If the data folder has been moved, its old path may lead to another store.
      if (!this.bulk && statSync(this.file).ino === this.inode) this.bulk = new BulkWriter(this.file);
    } catch {
      // The path leads nowhere, or threads are forbidden. They only save time.
    }
    return this.bulk?.alive ? this.bulk : undefined;
  }

  private commitNow(events: readonly NewEvent[], writes: readonly Write[]): number {
    try {
      return this.commitHere(events, writes);
    } catch (error) {
      throw new Error(describeFailure(error), { cause: error });
    }
  }

  private async commitOn(
    bulk: BulkWriter,
    events: readonly NewEvent[],
    writes: readonly Write[],
  ): Promise<number> {
    const before = this.commitNow([], []);
    const answer = await bulk.commit(events, writes);
    if (answer && "failure" in answer) throw new Error(answer.failure);
    if (answer) return answer.head;
    // The thread has died. The head tells whether it had committed.
    const head = this.commitNow([], []);
    return head > before ? head : this.commitNow(events, writes);
  }
}
