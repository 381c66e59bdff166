import { SetupError } from "../../common/setup-error.js";
import { type Action, isFinished } from "../../model/action.js";
import type { RemoteFlags } from "./flags.js";
import { pathOf, RemoteGateway } from "./gateway.js";
import { note, printable } from "./output.js";

const QUIET_SECONDS = 3;
const HOLD_SECONDS = 25;
const PROGRESS_SECONDS = 1;

/** The action as it ended, however long that takes. `onProgress` gets it once a second meanwhile. */
export async function runAction(
  world: string,
  verb: string,
  body: object,
  flags: RemoteFlags,
  onProgress?: (action: Action) => void,
): Promise<Action> {
  const gateway = await RemoteGateway.asAgent(flags);
  const [first, wait] = onProgress ? [PROGRESS_SECONDS, PROGRESS_SECONDS] : [QUIET_SECONDS, HOLD_SECONDS];
  let action = await gateway.begin(`${pathOf("worlds", world)}/${verb}`, { body, query: { wait: first } });
  if (!isFinished(action))
    note(`Waiting for action ${action.id}. Ctrl-C ends the wait, and "worldgate cancel" the action.`);
  while (!isFinished(action)) {
    onProgress?.(action);
    action = await gateway.request<Action>("GET", `/v1/actions/${action.id}`, { query: { wait } });
  }
  return action;
}

export function requireDone({ error }: Action): void {
  if (error) throw new SetupError(printable(`${error.detail} (${error.code})`));
}
