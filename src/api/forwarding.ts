import { DutyMoved, method } from "../cluster/cluster.js";
import type { Duty } from "../cluster/duties.js";
import { ADMIN, takeTurn } from "../common/scheduler.js";
import { childController, onAbort } from "../common/waiting.js";
import { WorldgateError } from "../model/errors.js";
import type { Core } from "./core.js";
import { type Call, type Operation, operationNamed, type Reply } from "./operation.js";

/** A call that has been authenticated and parsed. */
interface Forwarded extends Pick<Call, "params" | "query" | "body"> {
  name: string;
  agent: string | undefined;
}

const OPERATION = method<Forwarded, Reply>("operation");

/** Wraps an operation so that it runs on the node that owns its `duty`. */
export function routedToOwner(operation: Operation): Operation {
  const { name, duty: findDuty, run, access } = operation;
  if (access === "public") return operation;

  const runAt = (duty: Duty, call: Call): Promise<Reply> => {
    const { core, agent, params, query, body } = call;
    // Finding the duty can take a read of the store, and the key may have been revoked meanwhile.
    if (agent && core.agents.find(agent.id)?.keyHash !== agent.keyHash)
      throw new WorldgateError(
        "unauthorized",
        "This key has just been revoked. Ask the admin for a new one.",
      );
    if (core.cluster.ownership.owns(duty)) {
      return core.cluster.ownership.runAsOwner(duty, (ended) =>
        run({ ...call, signal: () => childController(call.signal(), ended).signal }),
      );
    }
    if (call.forwarded) throw new DutyMoved();
    const options = { signal: call.signal(), repeatable: operation.method === "GET" };
    return core.cluster.callOwner(duty, OPERATION, { name, agent: agent?.id, params, query, body }, options);
  };
  return {
    ...operation,
    async run(call) {
      call.core.cluster.requireLease();
      try {
        const duty = findDuty && (await findDuty(call));
        return await (duty ? runAt(duty, call) : run(call));
      } finally {
        // A node that lost its lease meanwhile must report neither success nor failure: another node has taken over.
        call.core.cluster.requireLease();
      }
    },
  };
}

/** Runs the calls that other nodes send here. */
export function serveForwarded(core: Core, operations: readonly Operation[]): void {
  core.cluster.handle(OPERATION, async ({ name, agent: id, ...input }, asked) => {
    await takeTurn(id ?? ADMIN);
    const agent = id === undefined ? undefined : core.agents.get(id);
    const ends = childController(
      core.closing,
      ...(id === undefined ? [] : [core.agents.revocationSignal(id)]),
    );
    onAbort(asked, () => ends.abort("closed"));
    return operationNamed(operations, name).run({
      ...input,
      core,
      agent,
      forwarded: true,
      header: () => undefined,
      signal: () => ends.signal,
    });
  });
}
