import type { Action } from "../../model/action.js";
import type { Submission } from "./actions.js";

export interface Order extends Submission {
  agent: string;
  world: string;
}

/**
 * The entry point for every action, from requests, webhook replies and bridges. Resolves to the action once it has
 * finished, or as it stands after `waitMs`. Throws if the request is refused before an action is created.
 */
export type Act = (order: Order, waitMs: number, signal: AbortSignal) => Promise<Action>;
