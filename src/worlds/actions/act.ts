import type { Action } from "../../model/action.js";
import type { Submission } from "./actions.js";

export interface Order extends Submission {
  agent: string;
  world: string;
}

/**
 * The one way to act, for requests, webhook replies and bridges alike. Resolves to the action once
 * it has finished, or as it stands after `waitMs`. Throws what is refused before there is an action.
 */
export type Act = (order: Order, waitMs: number, signal: AbortSignal) => Promise<Action>;
