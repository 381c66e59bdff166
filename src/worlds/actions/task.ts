import type { ActionContext } from "../../adapter/define.js";
import { nowIso } from "../../common/clock.js";
import { takeTurn } from "../../common/scheduler.js";
import { Changes, MAX_TIMER_MS, newController } from "../../common/waiting.js";
import type { Action, ActionStatus } from "../../model/action.js";
import { type ErrorCode, WorldgateError } from "../../model/errors.js";
import { explainFailure, type Reporter } from "./failure.js";
import type { Journal, JournalEntry } from "./journal.js";

type Fields = Record<string, unknown>;

const MAX_RESULT_CHARS = 500_000;
const STATUS_FOR: Partial<Record<ErrorCode, ActionStatus>> = {
  cancelled: "cancelled",
  outcome_unknown: "unknown",
};

/**
 * Actions in one lane run in order, and lanes run side by side. Moves, plans and most commands use `main`. An
 * `exclusive` action waits for everything before it, and everything after waits for it. `query` actions change
 * nothing. A `following` action waits like one in `main`. It has no end, so it blocks only the actions that cancel
 * it.
 */
export type Lane = "exclusive" | "main" | "following" | "speech" | "immediate" | "query";

/** An action that is ready to run, with its input checked as far as that is possible beforehand. */
export interface PreparedAction {
  lane: Lane;
  /** A new move cancels it. */
  journey?: boolean | undefined;
  /** Store the action's progress, so that after a crash the journal says how far it got. */
  keepsProgress?: boolean | undefined;
  run(action: ActionContext): Promise<Fields>;
  /** Shortens its result for a step of a plan. */
  summarize?: ((result: Fields) => Fields) | undefined;
  /** What was achieved, when it did not finish. */
  partial?(): Fields | undefined;
}

export interface TaskServices {
  journal: Journal;
  actionMs: number;
  reporter(): Reporter;
}

/** One action from acceptance to its single outcome. */
export class Task {
  readonly lane: Lane;
  readonly journey: boolean;
  /** How many callers are waiting to be told the outcome. */
  waiters = 0;
  /** Whether a waiter was present when the action ended, and so gets the outcome in its reply. */
  told = false;
  readonly changes = new Changes();
  /** Whether the outcome is committed, and so may be shown. */
  finished = false;
  started = false;
  private readonly prepared: PreparedAction;
  private readonly services: TaskServices;
  private readonly onEnd: () => void;
  private readonly controller = newController();
  private entry: JournalEntry;
  private ending = false;
  private deadline: NodeJS.Timeout | undefined;

  constructor(entry: JournalEntry, prepared: PreparedAction, services: TaskServices, onEnd: () => void) {
    this.entry = entry;
    this.prepared = prepared;
    this.lane = prepared.lane;
    this.journey = prepared.journey ?? false;
    this.services = services;
    this.onEnd = onEnd;
  }

  get action(): Action {
    return this.entry.action;
  }

  recordQueued(): Promise<void> {
    return this.services.journal.record(this.entry);
  }

  /** Resolves once `running` is durable and the work has begun. If it rejects, nothing was sent. */
  async start(): Promise<void> {
    this.started = true;
    this.update({ status: "running" });
    await this.services.journal.record(this.entry);
    void this.run();
  }

  /**
   * A queued action ends at once. A running one is asked to stop, and may still complete. `retryable` says that the
   * gateway cancelled it and not the caller, so it may be sent again if it has sent nothing.
   */
  cancel(why: string, { retryable = false } = {}): void {
    // Among running actions, only speech reports for certain how much it sent, so only speech may be retried.
    const mayRetry = retryable && (!this.started || this.action.kind === "speak");
    const error = new WorldgateError("cancelled", why, mayRetry ? { retryAfter: 1 } : {});
    this.controller.abort(error);
    if (!this.started) this.fail(error);
  }

  /** Stops waiting for the adapter. */
  abandon(why: string): void {
    const error =
      this.lane === "query"
        ? new WorldgateError("timed_out", `${why} Try again.`)
        : new WorldgateError(
            "outcome_unknown",
            `${why} It may have taken effect, so look before you repeat it.`,
          );
    this.controller.abort(error);
    this.fail(error);
  }

  fail(error: unknown): void {
    if (this.ending) return;
    const info = explainFailure(error, this.services.reporter(), "Look before you repeat this.");
    const partial = this.prepared.partial?.();
    this.end({
      status: STATUS_FOR[info.code] ?? "failed",
      error: info,
      result: partial && this.presentable(partial),
    });
  }

  private async run(): Promise<void> {
    const { signal } = this.controller;
    try {
      // Wait for the agent's turn, because its input decides how much CPU composing text or finding a name takes.
      await takeTurn(this.action.agent);
      signal.throwIfAborted();
      this.renewDeadline(0);
      const result = await this.prepared.run({
        signal,
        progress: (progress, expectMs = 0) => {
          if (this.ending) return;
          this.renewDeadline(expectMs);
          this.update({ progress: this.services.reporter().secrets.scrubFields(progress) });
          if (this.prepared.keepsProgress && !progress.detail) this.services.journal.note(this.entry);
        },
      });
      this.end({ status: "done", result: this.presentable(result) });
    } catch (error) {
      // Node's own abortable calls throw a wrapper around the signal's reason.
      this.fail(
        signal.aborted && error instanceof Error && error.name === "AbortError" ? signal.reason : error,
      );
    }
  }

  private renewDeadline(expectMs: number): void {
    const ms = Math.min(this.services.actionMs + expectMs, MAX_TIMER_MS);
    clearTimeout(this.deadline);
    this.deadline = setTimeout(() => this.abandon(`The world gave no answer in ${Math.round(ms)} ms.`), ms);
  }

  private presentable(result: Fields): Fields {
    const clean = this.services.reporter().secrets.scrubFields(result);
    if (JSON.stringify(clean).length <= MAX_RESULT_CHARS) return clean;
    return { omitted: "The result was over 500 KB. Ask for less at a time." };
  }

  private update(change: Partial<Action>): void {
    this.entry = { ...this.entry, action: { ...this.entry.action, ...change } };
    this.changes.notify();
  }

  private end(outcome: Pick<Action, "status" | "result" | "error">): void {
    if (this.ending) return;
    this.ending = true;
    clearTimeout(this.deadline);
    const final = { ...outcome, finishedAt: nowIso() };
    this.told = this.waiters > 0;
    const committing = this.services.journal.finish({
      ...this.entry,
      action: { ...this.action, ...final },
      told: this.told || undefined,
    });
    this.onEnd();
    // If the store is down, the outcome waits in the log's backlog. Callers are given it anyway, since it is true.
    void committing
      .catch(() => {})
      .then(() => {
        this.finished = true;
        this.update(final);
      });
  }
}
