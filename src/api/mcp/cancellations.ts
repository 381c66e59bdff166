import { EventEmitter } from "node:events";
import { type Cluster, method } from "../../cluster/cluster.js";
import { within } from "../../common/waiting.js";

/** Bounds the wait for other nodes, since a dead node would hold up the client until its lease expired. */
const BROADCAST_WAIT_MS = 1000;
const CANCEL = method<string[]>("cancelMcpCalls");

type RequestId = string | number;

const keyOf = (agent: string | undefined, id: RequestId): string => JSON.stringify([agent, id]);

/**
 * Passes MCP cancellations to every node. Older clients cancel in a separate request, which may reach any node,
 * and leave the original request open. A `listen` would then go on consuming events that nobody reads. Cancelling
 * only ends a wait, so a clash of request ids is harmless.
 */
export class Cancellations {
  private readonly cluster: Cluster;
  private readonly calls = new EventEmitter().setMaxListeners(0);

  constructor(cluster: Cluster) {
    this.cluster = cluster;
    cluster.handle(CANCEL, (keys) => {
      for (const key of keys) this.calls.emit(key);
    });
  }

  /** Calls `listener` when the request is cancelled. Returns a function that unsubscribes. */
  onCancel(agent: string | undefined, id: RequestId, listener: () => void): () => void {
    const key = keyOf(agent, id);
    this.calls.on(key, listener);
    return () => void this.calls.off(key, listener);
  }

  async cancel(agent: string | undefined, ids: RequestId[]): Promise<void> {
    if (ids.length === 0) return;
    const keys = ids.map((id) => keyOf(agent, id));
    await within(
      BROADCAST_WAIT_MS,
      this.cluster.broadcast(CANCEL, keys).catch(() => {}),
    );
  }
}
