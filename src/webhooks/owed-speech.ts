import { backoffMs } from "../common/backoff.js";
import { sleep } from "../common/waiting.js";
import { type Action, mayBeSentAgain } from "../model/action.js";
import { WorldgateError } from "../model/errors.js";
import type { Act, Order } from "../worlds/actions/act.js";
import type { Scope } from "./context.js";
import { failureKey, type OwedReply } from "./records.js";

const RETRY_MIN_MS = 50;
const RETRY_MAX_MS = 5000;
const GIVE_UP_MS = 24 * 3_600_000;

/** Whether the world or the store was away. An agent's other refusals, such as a rate limit, are final. */
export const isOutage = (error: unknown): boolean =>
  WorldgateError.is(error, "store_unavailable") || WorldgateError.is(error, "world_offline");

/** Whether a restart or an outage came before any of it was said. */
export const wasInterrupted = (action: Action): boolean =>
  mayBeSentAgain(action) && action.error?.code !== "rate_limited";

/**
 * The speech that one webhook's receiver has answered with, from being accepted until it has been
 * said. A restart cancels queued actions, and the receiver is not asked again, so this is kept.
 */
export class OwedSpeech {
  private readonly scope: Scope;
  private readonly act: Act;
  private readonly enabled: () => boolean;
  /** The positions of the events whose answers are on record. */
  private readonly owed = new Set<number>();
  /** Replies to say again, by world and then by the position of the event that they answer. */
  private readonly interrupted = new Map<string, Map<number, OwedReply>>();

  constructor(scope: Scope, act: Act, enabled: () => boolean) {
    this.scope = scope;
    this.act = act;
    this.enabled = enabled;
  }

  /** Takes up what the last run had not finished. */
  async load(): Promise<void> {
    const owed: OwedReply[] = [];
    for await (const { value } of this.scope.tables.replies.scan(`${this.scope.id}/`)) owed.push(value);
    for (const reply of owed) this.sayAgain(reply);
  }

  /**
   * Call before the order is given, so that the record is stored no later than its action.
   * Undefined if an earlier answer to the same event is still owed.
   */
  add(seq: number, order: Order): OwedReply | undefined {
    if (this.owed.has(seq)) return undefined;
    this.owed.add(seq);
    const reply = { seq, order, sinceMs: Date.now() };
    this.scope.save(this.scope.tables.replies.put(failureKey(this.scope.id, seq), reply));
    return reply;
  }

  remove({ seq }: OwedReply): void {
    this.owed.delete(seq);
    this.scope.save(this.scope.tables.replies.delete(failureKey(this.scope.id, seq)));
  }

  /** Its idempotency key keeps a reply that was said after all from being said twice. */
  sayAgain(reply: OwedReply): void {
    const { world } = reply.order;
    this.owed.add(reply.seq);
    const running = this.interrupted.get(world);
    const replies = (running ?? new Map<number, OwedReply>()).set(reply.seq, reply);
    if (running) return;
    this.interrupted.set(world, replies);
    void this.sayInOrder(world, replies);
  }

  private async sayInOrder(world: string, replies: Map<number, OwedReply>): Promise<void> {
    const { ended } = this.scope;
    for (let failures = 0; replies.size > 0; ) {
      // Also before the first, so that all which one restart has interrupted are here to be ordered.
      await sleep(backoffMs(failures, RETRY_MIN_MS, RETRY_MAX_MS), ended).catch(() => {});
      if (ended.aborted) return;
      const oldest = [...replies.values()].reduce((a, b) => (a.seq < b.seq ? a : b));
      if (await this.isStillOwed(oldest)) {
        failures++;
        continue;
      }
      failures = 0;
      replies.delete(oldest.seq);
      this.remove(oldest);
    }
    this.interrupted.delete(world);
  }

  private async isStillOwed({ order, sinceMs }: OwedReply): Promise<boolean> {
    if (!this.enabled() || Date.now() - sinceMs > GIVE_UP_MS) return false;
    return this.act(order, Infinity, this.scope.ended).then(
      (action) => !action.finishedAt || wasInterrupted(action),
      (error: unknown) => isOutage(error) || WorldgateError.is(error, "rate_limited"),
    );
  }
}
