import type { WorldEvent } from "../../model/event.js";
import { gistOf } from "../../worlds/look/event-gist.js";

/** An event on one line, after its local time. */
export function describeEvent(event: WorldEvent): string {
  const time = new Date(event.timestamp).toTimeString().slice(0, 8);
  return `${time} ${event.world}${event.agent ? `/${event.agent}` : ""} ${event.type} ${gistOf(event)}`;
}
