import type { Action } from "../model/action.js";
import { messageOf, WorldgateError } from "../model/errors.js";
import type { Delivery } from "../model/webhook.js";
import type { Submission } from "../worlds/actions/submission.js";
import type { WebhookContext } from "./context.js";
import type { Payload } from "./records.js";
import { isOutage, type ReplyOutbox, wasInterrupted } from "./reply-outbox.js";
import { requestsIn } from "./reply-requests.js";
import type { Attempt } from "./sender.js";

export interface ReplyResult {
  /**
   * Fields for the delivery's history entry. The outcome `failed` means that the reply may succeed on a
   * later attempt.
   */
  notes: Partial<Pick<Delivery, "outcome" | "error" | "actions">>;
  /**
   * One promise for each action. When the action ends, it resolves to the reason if it failed. None
   * rejects.
   */
  endings: Promise<string | undefined>[];
}

/** Carries out a receiver's reply as `agent`. Resolves once its actions are in the journal; never rejects. */
export async function runReply(
  { id, ended, act }: WebhookContext,
  outbox: ReplyOutbox,
  { agent, payload, attempt }: { agent: string; payload: Payload; attempt: Attempt },
): Promise<ReplyResult> {
  const result: ReplyResult = { notes: {}, endings: [] };
  const { notes, endings } = result;
  const note = (error: unknown): void => {
    if (notes.outcome === "failed") return;
    // A rate limit at this stage means that the avatar's queue is full, which is temporary.
    const transient = isOutage(error) || WorldgateError.is(error, "rate_limited");
    notes.outcome = transient ? "failed" : "reply_refused";
    notes.error = messageOf(error);
  };
  const submit = async (submission: Submission): Promise<void> => {
    const speech = submission.request.kind === "speak" ? outbox.add(payload.seq, submission) : undefined;
    const action = await act(submission, 0, ended).catch((error: unknown) => {
      if (speech) outbox.remove(speech);
      throw error;
    });
    notes.actions = [...(notes.actions ?? []), action.id];
    // The same idempotency key finds the same action, so this call only waits for its end. It is not awaited,
    // because a long move must not hold up deliveries.
    const ending = act({ ...submission, onceOnly: true }, Infinity, ended).catch(() => undefined);
    endings.push(
      ending.then((outcome) => {
        if (speech && (!outcome?.finishedAt || wasInterrupted(outcome))) return void outbox.sayAgain(speech);
        if (speech) outbox.remove(speech);
        return outcome && whyFailed(outcome);
      }),
    );
  };
  try {
    for (const request of requestsIn(attempt, payload, agent)) {
      const idempotencyKey = `webhook/${id}/${payload.id}/${request.kind}`;
      await submit({ agent, world: payload.world, request, idempotencyKey }).catch((error) =>
        note(reworded(error)),
      );
    }
  } catch (error) {
    note(error);
  }
  return result;
}

/** A move that a newer one cancelled is no fault of the reply. */
function whyFailed({ kind, status, error }: Action): string | undefined {
  return kind === "move" && status === "cancelled" ? undefined : error?.detail;
}

/** The receiver never saw an idempotency key, so advice about one would only puzzle. */
function reworded(error: unknown): unknown {
  const repeated = WorldgateError.is(error, "conflict") && error.message.includes("Idempotency-Key");
  return repeated ? new Error("An earlier, different reply to this event has already run.") : error;
}
