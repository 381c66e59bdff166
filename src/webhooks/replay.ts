import type { EventLog } from "../events/event-log.js";
import { WorldgateError } from "../model/errors.js";
import type { ReplayInput } from "../model/webhook.js";
import { firstEventOf } from "./batch.js";
import type { Dispatcher } from "./dispatcher.js";
import type { Payload } from "./records.js";
import type { Subscription } from "./subscription.js";

/** Finds the events that a replay asks for, and has the dispatcher send them again. */
export async function replay(
  dispatcher: Dispatcher,
  events: EventLog,
  subscription: Subscription,
  { event, after }: ReplayInput,
): Promise<void> {
  if (after !== undefined) return dispatcher.replayAfter(await heldPosition(events, after));
  if (event === undefined) return dispatcher.replayFailed();
  const payload = await findEvent(dispatcher, events, subscription, event);
  if (payload) return dispatcher.replay(payload);
  // Every cause gets the same error, so that a caller cannot learn which events exist.
  const detail = `The log holds no event ${JSON.stringify(event)} that this webhook may get. Check the id and the filter.`;
  throw new WorldgateError("not_found", detail, { field: "event" });
}

async function heldPosition(events: EventLog, cursor: string): Promise<number> {
  const seq = await events.seqOf(cursor);
  if (cursor === "start" || seq >= (await events.seqOf("start"))) return seq;
  const detail = 'The log does not reach back to that cursor. Use "start" for all that it holds.';
  throw new WorldgateError("invalid_request", detail, { field: "after" });
}

async function findEvent(
  dispatcher: Dispatcher,
  events: EventLog,
  subscription: Subscription,
  id: string,
): Promise<Payload | undefined> {
  const seq = await events.seqOf(firstEventOf(id)).catch(() => -1);
  if (seq < 0 || events.idOf(seq) !== firstEventOf(id)) return undefined;
  const failure = await dispatcher.failure(seq);
  if (failure) return subscription.allowed(failure);
  const entry = await events.get(seq);
  return entry?.id === id && subscription.wanted(entry) ? dispatcher.pack([entry]) : undefined;
}
