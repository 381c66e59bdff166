import { backoffMs } from "../common/backoff.js";
import { sleep } from "../common/waiting.js";
import { type Action, mayBeSentAgain } from "../model/action.js";
import { WorldgateError } from "../model/errors.js";
import type { Submission } from "../worlds/actions/submission.js";
import type { WebhookContext } from "./context.js";
import { failureKey, type PendingReply } from "./records.js";

const RETRY_MIN_MS = 50;
const RETRY_MAX_MS = 5000;
const GIVE_UP_MS = 24 * 3_600_000;

/** Whether the world or the store was unavailable, as opposed to refusing the action. */
export const isOutage = (error: unknown): boolean =>
  WorldgateError.is(error, "store_unavailable") || WorldgateError.is(error, "world_offline");

/** Whether a restart or an outage ended the action before any of its text was said. */
export const wasInterrupted = (action: Action): boolean =>
  mayBeSentAgain(action) && action.error?.code !== "rate_limited";

/**
 * Stores the speech in one webhook's replies until it has been said. A restart cancels queued actions, and
 * the receiver is not asked again, so without this record the reply would be lost.
 */
export class ReplyOutbox {
  private readonly context: WebhookContext;
  private readonly enabled: () => boolean;
  /** The log positions of the events whose replies are stored. */
  private readonly pending = new Set<number>();
  /** Replies to say again, by world and then by the position of the event that they answer. */
  private readonly interrupted = new Map<string, Map<number, PendingReply>>();

  constructor(context: WebhookContext, enabled: () => boolean) {
    this.context = context;
    this.enabled = enabled;
  }

  /** Resumes the replies that were still unsaid when the webhook last stopped. */
  async load(): Promise<void> {
    const pending: PendingReply[] = [];
    for await (const { value } of this.context.tables.replies.scan(`${this.context.id}/`))
      pending.push(value);
    for (const reply of pending) this.sayAgain(reply);
  }

  /**
   * Stores a reply. Call it before `act`, so that the record is committed no later than the action. Returns
   * undefined if an earlier reply to the same event is still pending.
   */
  add(seq: number, order: Submission): PendingReply | undefined {
    if (this.pending.has(seq)) return undefined;
    this.pending.add(seq);
    const reply = { seq, order, sinceMs: Date.now() };
    this.context.save(this.context.tables.replies.put(failureKey(this.context.id, seq), reply));
    return reply;
  }

  remove({ seq }: PendingReply): void {
    this.pending.delete(seq);
    this.context.save(this.context.tables.replies.delete(failureKey(this.context.id, seq)));
  }

  /** Queues a reply for another try. If it was in fact said, its idempotency key prevents a repeat. */
  sayAgain(reply: PendingReply): void {
    const { world } = reply.order;
    this.pending.add(reply.seq);
    const running = this.interrupted.get(world);
    const replies = (running ?? new Map<number, PendingReply>()).set(reply.seq, reply);
    if (running) return;
    this.interrupted.set(world, replies);
    void this.sayInOrder(world, replies);
  }

  private async sayInOrder(world: string, replies: Map<number, PendingReply>): Promise<void> {
    const { ended } = this.context;
    for (let failures = 0; replies.size > 0; ) {
      // Wait before the first try too, so that every reply which a restart interrupted is queued before the
      // oldest is picked.
      await sleep(backoffMs(failures, RETRY_MIN_MS, RETRY_MAX_MS), ended).catch(() => {});
      if (ended.aborted) return;
      const oldest = [...replies.values()].reduce((a, b) => (a.seq < b.seq ? a : b));
      const tryAgain = await this.trySaying(oldest);
      if (tryAgain) {
        failures++;
        continue;
      }
      failures = 0;
      replies.delete(oldest.seq);
      this.remove(oldest);
    }
    this.interrupted.delete(world);
  }

  /**
   * Tries to say the reply, unless it has expired or the webhook is disabled. Resolves to whether to try
   * again.
   */
  private async trySaying({ order, sinceMs }: PendingReply): Promise<boolean> {
    if (!this.enabled() || Date.now() - sinceMs > GIVE_UP_MS) return false;
    return this.context.act(order, Infinity, this.context.ended).then(
      (action) => !action.finishedAt || wasInterrupted(action),
      (error: unknown) => isOutage(error) || WorldgateError.is(error, "rate_limited"),
    );
  }
}
