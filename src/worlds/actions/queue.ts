import type { Action, ActionKind } from "../../model/action.js";
import { WorldgateError } from "../../model/errors.js";
import type { JournalEntry } from "./journal.js";
import { type PreparedAction, Task, type TaskServices } from "./task.js";

const MAX_PENDING_ACTIONS = 100;
/** How long an action gets to stop once its grace period is over and it has been cancelled. */
const UNWIND_MS = 2000;

const endsFollowing = ({ lane, action: { kind } }: Task): boolean =>
  lane !== "query" && lane !== "immediate" && kind !== "speak" && kind !== "join";

function blocks(earlier: Task, task: Task): boolean {
  if (earlier.lane === "following") return endsFollowing(task);
  const lane = task.lane === "following" ? "main" : task.lane;
  return earlier.lane === lane || earlier.lane === "exclusive" || lane === "exclusive";
}

/** One avatar's unfinished actions, in the order in which they were accepted. */
export class ActionQueue {
  private readonly services: TaskServices;
  private pending: Task[] = [];
  private closedBy: WorldgateError | undefined;

  constructor(services: TaskServices) {
    this.services = services;
  }

  get actions(): Action[] {
    return this.pending.map(({ action }) => action);
  }

  has(kind: ActionKind): boolean {
    return this.pending.some((task) => task.action.kind === kind);
  }

  /** Resolves once the action is on record. Calls must not overlap. */
  async add(entry: JournalEntry, prepared: PreparedAction): Promise<Task> {
    const { closedBy } = this;
    if (closedBy) throw closedBy;
    if (this.pending.length >= MAX_PENDING_ACTIONS) {
      const detail = `${MAX_PENDING_ACTIONS} of your actions are waiting in this world. Let some finish, or cancel them.`;
      throw new WorldgateError("rate_limited", detail, { retryAfter: 1 });
    }
    const task: Task = new Task(entry, prepared, this.services, () => this.remove(task));
    // An action that can start at once is recorded once, as running.
    const blocked = this.pending.some((earlier) => blocks(earlier, task));
    if (blocked) await task.recordQueued();
    this.pending.push(task);
    if (blocked) {
      // The queue may have closed while the record was being written.
      if (this.closedBy)
        task.cancel(this.closedBy.message, { retryable: this.closedBy.code === "world_offline" });
      this.startUnblocked();
      return task;
    }
    await task.start().catch((error: unknown) => {
      this.remove(task);
      throw error;
    });
    return task;
  }

  /** Cancels the earlier actions that `task` replaces. */
  cancelReplacedBy(task: Task): void {
    const { kind } = task.action;
    const replacesJourneys = kind === "leave" || (kind === "move" && task.journey);
    const why = kind === "leave" ? "The avatar is leaving." : `A newer ${kind} replaced it.`;
    const earlier = this.pending.slice(0, Math.max(0, this.pending.indexOf(task)));
    // Newest first, so that ending one does not start the next.
    for (const other of earlier.reverse()) {
      if (other.lane === "following" ? endsFollowing(task) : other.journey && replacesJourneys)
        other.cancel(why);
    }
  }

  /**
   * Refuses new actions and cancels the queued ones, but gives running actions `graceMs` to end. Used when a world
   * stops.
   */
  async drain(why: string, graceMs: number): Promise<void> {
    const reason = new WorldgateError("world_offline", why);
    this.closedBy = reason;
    const tasks = this.pending.toReversed();
    for (const task of tasks) if (!task.started) task.cancel(why, { retryable: true });
    await Promise.all(tasks.map((task) => task.changes.until(() => task.finished, graceMs)));
    await this.close(reason, UNWIND_MS);
  }

  /** Refuses new actions with `reason`, cancels the rest, and gives up on what outlasts `graceMs`. */
  async close(reason: WorldgateError, graceMs: number): Promise<void> {
    this.closedBy = reason;
    const why = reason.message;
    const tasks = this.pending.toReversed();
    for (const task of tasks) task.cancel(why, { retryable: reason.code === "world_offline" });
    await Promise.all(
      tasks.map(async (task) => {
        if (!(await task.changes.until(() => task.finished, graceMs))) task.abandon(why);
      }),
    );
  }

  private remove(task: Task): void {
    this.pending = this.pending.filter((other) => other !== task);
    this.startUnblocked();
  }

  private startUnblocked(): void {
    for (const [place, task] of this.pending.entries()) {
      if (task.started || this.pending.some((earlier, index) => index < place && blocks(earlier, task)))
        continue;
      task.start().catch((error: unknown) => task.fail(error));
    }
  }
}
