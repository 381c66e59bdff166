import type { Action } from "../model/action.js";
import { messageOf, WorldgateError } from "../model/errors.js";
import type { Delivery } from "../model/webhook.js";
import type { Act, Order } from "../worlds/actions/act.js";
import type { Scope } from "./context.js";
import { isOutage, type OwedSpeech, wasInterrupted } from "./owed-speech.js";
import type { Parcel } from "./records.js";
import { requestsIn } from "./reply-requests.js";
import type { Attempt } from "./sender.js";

export interface ReplyResult {
  /** For the history. The outcome `failed` means that the reply could not be taken now, but may be later. */
  notes: Partial<Pick<Delivery, "outcome" | "error" | "actions">>;
  /** One for each action: why it failed, once it has ended. None of them rejects. */
  endings: Promise<string | undefined>[];
}

/** Carries out a receiver's reply as `agent`. Resolves once its actions are in the journal; never rejects. */
export async function runReply(
  { id, ended }: Scope,
  act: Act,
  owed: OwedSpeech,
  { agent, parcel, attempt }: { agent: string; parcel: Parcel; attempt: Attempt },
): Promise<ReplyResult> {
  const result: ReplyResult = { notes: {}, endings: [] };
  const { notes, endings } = result;
  const note = (error: unknown): void => {
    if (notes.outcome === "failed") return;
    // Before there is an action, a rate limit is the avatar's full queue.
    const passing = isOutage(error) || WorldgateError.is(error, "rate_limited");
    notes.outcome = passing ? "failed" : "reply_refused";
    notes.error = messageOf(error);
  };
  const submit = async (order: Order): Promise<void> => {
    const speech = order.request.kind === "speak" ? owed.add(parcel.seq, order) : undefined;
    const action = await act(order, 0, ended).catch((error: unknown) => {
      if (speech) owed.remove(speech);
      throw error;
    });
    notes.actions = [...(notes.actions ?? []), action.id];
    // The same key finds the same action, so this only waits for it. A journey must not hold up deliveries.
    const ending = act({ ...order, onceOnly: true }, Infinity, ended).catch(() => undefined);
    endings.push(
      ending.then((outcome) => {
        if (speech && (!outcome?.finishedAt || wasInterrupted(outcome))) return void owed.sayAgain(speech);
        if (speech) owed.remove(speech);
        return outcome && whyFailed(outcome);
      }),
    );
  };
  try {
    for (const request of requestsIn(attempt, parcel, agent)) {
      const idempotencyKey = `webhook/${id}/${parcel.id}/${request.kind}`;
      await submit({ agent, world: parcel.world, request, idempotencyKey }).catch((error) =>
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
