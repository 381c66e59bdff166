import { isPassing } from "../model/event.js";

/** The agent on whose behalf events are read. The admin, who sees everything, has none. */
export interface Viewer {
  id: string;
  worlds?: string[] | undefined;
  /** The log's head when the agent was created. Earlier private events belong to a deleted agent with this id. */
  since: number;
}

/** The event types and worlds that a reader may want. An absent list means all of them. */
export interface Interest {
  types?: readonly string[] | undefined;
  worlds?: readonly string[] | undefined;
  viewer?: Viewer | undefined;
  /** The reader's filter can be slow on a single event, because it matches a pattern. */
  costly?: boolean | undefined;
}

export const lanesOf = ({ types }: Interest): "all" | "lasting" =>
  types?.some(isPassing) === false ? "lasting" : "all";
