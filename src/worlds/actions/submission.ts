import type { Action } from "../../model/action.js";
import type { PlanInput } from "../../model/plan.js";
import type { JoinInput, MoveInput } from "../../model/verbs.js";
import type { SpeakRequest } from "./prepare-speech.js";

export type ActionRequest =
  | { kind: "join"; input: JoinInput; agentName: string }
  | { kind: "leave"; input: Record<string, never> }
  | { kind: "move"; input: MoveInput }
  | SpeakRequest
  | { kind: "plan"; input: PlanInput }
  | { kind: "command"; input: Record<string, unknown>; command: string };

/** A request for an action, with who makes it and where. */
export interface Submission {
  agent: string;
  world: string;
  request: ActionRequest;
  idempotencyKey?: string | undefined;
  /** If the key already has an action, return that action, even if the request differs or the action sent nothing. */
  onceOnly?: boolean | undefined;
  /** The gateway generated the key for this one request, so it needs no lock across nodes. */
  ownKey?: boolean | undefined;
}

/**
 * The entry point for every action, from requests, webhook replies and bridges. Resolves to the action once it has
 * finished, or as it stands after `waitMs`. Throws if the request is refused before an action is created.
 */
export type Act = (submission: Submission, waitMs: number, signal: AbortSignal) => Promise<Action>;
