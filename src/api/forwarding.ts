import type { AgentRecord } from "../agents/agents.js";
import { DutyMoved, method } from "../cluster/cluster.js";
import type { Duty } from "../cluster/duties.js";
import { ADMIN, takeTurn } from "../common/scheduler.js";
import { childController, onAbort } from "../common/waiting.js";
import { WorldgateError } from "../model/errors.js";
import type { Core } from "./core.js";
import { type Call, type Operation, operationNamed, type Reply } from "./operation.js";

type AgentKey = Pick<AgentRecord, "id" | "keyHash">;

/** A call that has been authenticated and parsed. */
interface Forwarded extends Pick<Call, "params" | "query" | "body"> {
  name: string;
  /** The agent, and the hash of the key that it had when the call came in. */
  agent: AgentKey | undefined;
}

const OPERATION = method<Forwarded, Reply>("operation");

/** A call can wait for a store, a turn or another node after its key was checked, and the key may be revoked by then. */
function requireSameKey(core: Core, agent: AgentKey | undefined): void {
  if (agent && core.agents.find(agent.id)?.keyHash !== agent.keyHash)
    throw new WorldgateError("unauthorized", "This key has just been revoked. Ask the admin for a new one.");
}

/** Wraps an operation so that it runs on the node that owns its `duty`. */
export function routedToOwner(operation: Operation): Operation {
  const { name, duty: findDuty, run, access } = operation;
  if (access === "public") return operation;

  const runAt = (duty: Duty, call: Call): Promise<Reply> => {
    const { core, agent, params, query, body } = call;
    requireSameKey(core, agent);
    if (core.cluster.ownership.owns(duty)) {
      return core.cluster.ownership.runAsOwner(duty, (ended) =>
        run({ ...call, signal: () => childController(call.signal(), ended).signal }),
      );
    }
    if (call.forwarded) throw new DutyMoved();
    const options = { signal: call.signal(), repeatable: operation.method === "GET" };
    const key = agent && { id: agent.id, keyHash: agent.keyHash };
    return core.cluster.callOwner(duty, OPERATION, { name, agent: key, params, query, body }, options);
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
  core.cluster.handle(OPERATION, async ({ name, agent: key, ...input }, asked) => {
    const id = key?.id;
    await takeTurn(id ?? ADMIN);
    requireSameKey(core, key);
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
