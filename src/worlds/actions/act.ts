import type { Action } from "../../model/action.js";
import type { Agent } from "../../model/agent.js";
import { WorldgateError } from "../../model/errors.js";
import type { Worlds } from "../worlds.js";
import type { ActionRequest, Actions } from "./actions.js";

export interface Order {
  agent: string;
  world: string;
  request: ActionRequest;
  idempotencyKey?: string | undefined;
}

/**
 * The one way to act, for requests, webhook replies and bridges alike. Resolves to the action once
 * it has finished, or as it stands after `waitMs`. Throws what is refused before there is an action.
 */
export type Act = (order: Order, waitMs: number, signal: AbortSignal) => Promise<Action>;

export function createAct(
  worlds: Worlds,
  actions: Actions,
  findAgent: (id: string) => Pick<Agent, "id" | "worlds"> | undefined,
): Act {
  return async ({ agent: id, world, request, idempotencyKey }, waitMs, signal) => {
    // The agent as it is now: its rights may have changed since the order was made.
    const agent = findAgent(id);
    if (!agent) throw new WorldgateError("unauthorized", "This agent has been deleted.");
    const accepted = await actions.submit(
      worlds.avatar(worlds.get(world, agent), id),
      request,
      idempotencyKey,
    );
    return actions.wait(accepted, waitMs, signal);
  };
}
