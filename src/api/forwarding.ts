import { method } from "../cluster/cluster.js";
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

/** The same operation, run on the node that owns its `home`. */
export function atHome(operation: Operation): Operation {
  const { name, home, run, access } = operation;
  if (access === "public") return operation;

  const runAt = (duty: Duty, call: Call): Promise<Reply> => {
    const { core, agent, params, query, body } = call;
    // Finding the home can take a read of the store, and the key may have been revoked meanwhile.
    if (agent && core.agents.find(agent.id)?.keyHash !== agent.keyHash)
      throw new WorldgateError(
        "unauthorized",
        "This key has just been revoked. Ask the admin for a new one.",
      );
    if (core.cluster.owns(duty)) {
      return core.cluster.under(duty, (ended) =>
        run({ ...call, signal: () => childController(call.signal(), ended).signal }),
      );
    }
    const options = { signal: call.signal(), repeatable: operation.method === "GET" };
    return core.cluster.ask(duty, OPERATION, { name, agent: agent?.id, params, query, body }, options);
  };
  return {
    ...operation,
    async run(call) {
      call.core.cluster.requireLease();
      try {
        const duty = home && (await home(call));
        return await (duty ? runAt(duty, call) : run(call));
      } finally {
        // Whatever came of it, success or failure, a node without its lease is not the one to say.
        call.core.cluster.requireLease();
      }
    },
  };
}

/** Runs the calls that other nodes send here. */
export function takeForwarded(core: Core, operations: readonly Operation[]): void {
  core.cluster.handle(OPERATION, async ({ name, agent: id, ...input }, asked) => {
    await takeTurn(id ?? ADMIN);
    const agent = id === undefined ? undefined : core.agents.get(id);
    const ends = childController(core.closing, ...(id === undefined ? [] : [core.agents.rightsOf(id)]));
    onAbort(asked, () => ends.abort("closed"));
    return operationNamed(operations, name).run({
      ...input,
      core,
      agent,
      header: () => undefined,
      signal: () => ends.signal,
    });
  });
}
