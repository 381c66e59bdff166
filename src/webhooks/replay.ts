import type { EventLog } from "../events/event-log.js";
import { WorldgateError } from "../model/errors.js";
import type { ReplayInput } from "../model/webhook.js";
import type { Audience } from "./audience.js";
import { firstEventOf } from "./batch.js";
import type { Courier } from "./courier.js";
import type { Parcel } from "./records.js";

/** Finds what a replay asks for, and has the courier owe it again. */
export async function replay(
  courier: Courier,
  events: EventLog,
  audience: Audience,
  { event, after }: ReplayInput,
): Promise<void> {
  if (after !== undefined) return courier.replayAfter(await heldPosition(events, after));
  if (event === undefined) return courier.replayFailed();
  const parcel = await findEvent(courier, events, audience, event);
  if (parcel) return courier.replay(parcel);
  // One answer for all, so that it does not tell which events exist.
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
  courier: Courier,
  events: EventLog,
  audience: Audience,
  id: string,
): Promise<Parcel | undefined> {
  const seq = await events.seqOf(firstEventOf(id)).catch(() => -1);
  if (seq < 0 || events.idOf(seq) !== firstEventOf(id)) return undefined;
  const failure = await courier.failure(seq);
  if (failure) return audience.allowed(failure);
  const entry = await events.get(seq);
  return entry?.id === id && audience.wanted(entry) ? courier.pack([entry]) : undefined;
}
