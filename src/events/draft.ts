import { isoOf } from "../common/clock.js";
import { EVERY_WORLD, type EventBody } from "../model/event.js";
import type { NewEvent } from "../store/store.js";

/** Which of our agents an event involves. Filters and retention need it; it is not part of the event. */
export interface Parties {
  /** The agent whose words these are. */
  by?: string | undefined;
  /** The agents that the speech addresses. */
  to: string[];
  /** The id of the exact speech that this one answers, for when its `replyTo` names a whole thread. */
  answers?: string | undefined;
  /** If this speech answers a bridge's copy of a line, the original of that line. */
  answersOriginal?: { world: string; id: string } | undefined;
  /** The agent whose avatar has come or gone. */
  avatarOf?: string | undefined;
  /** For `action.finished`: a caller was waiting, and already got the outcome in its response. */
  told?: boolean | undefined;
  /** For a gap: nothing but passing events was lost. */
  passingOnly?: boolean | undefined;
}

export const NO_PARTIES: Parties = { to: [] };

export const partiesOf = ({ parties }: Pick<NewEvent, "parties">): Parties =>
  parties ? (JSON.parse(parties) as Parties) : NO_PARTIES;

/**
 * Serialises an event at once, so that later changes to its data do not show. `agent` makes the event
 * private.
 */
export function draftEvent(
  { world, agent }: { world: string; agent?: string | undefined },
  { type, data }: EventBody,
  involved?: Parties,
): NewEvent {
  const timeMs = Date.now();
  const parties = involved && JSON.stringify(involved);
  return {
    timeMs,
    type,
    world,
    agent,
    parties: parties === '{"to":[]}' ? undefined : parties,
    body: JSON.stringify({ type, timestamp: isoOf(timeMs), world, agent, data }),
  };
}

export function draftGap(oldest: string, parties?: Parties): NewEvent {
  return draftEvent({ world: EVERY_WORLD }, { type: "feed.gap", data: { oldest } }, parties);
}
