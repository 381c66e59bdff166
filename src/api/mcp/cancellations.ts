import { EventEmitter } from "node:events";
import { type Cluster, method } from "../../cluster/cluster.js";
import { within } from "../../common/waiting.js";

/** A client should not wait out the lease of a node that has just died. */
const TELL_WAIT_MS = 1000;
const CANCEL = method<string[]>("cancelMcpCalls");

type RequestId = string | number;

const keyOf = (agent: string | undefined, id: RequestId): string => JSON.stringify([agent, id]);

/**
 * Older clients cancel in a request of its own, which may reach any node, and leave the first one open. A `listen`
 * would go on to take events that nobody reads. Cancelling only ends a wait, so a clash of ids is harmless.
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

  /** Returns the call that stops listening. */
  onCancel(agent: string | undefined, id: RequestId, listener: () => void): () => void {
    const key = keyOf(agent, id);
    this.calls.on(key, listener);
    return () => void this.calls.off(key, listener);
  }

  async cancel(agent: string | undefined, ids: RequestId[]): Promise<void> {
    if (ids.length === 0) return;
    const keys = ids.map((id) => keyOf(agent, id));
    await within(
      TELL_WAIT_MS,
      this.cluster.broadcast(CANCEL, keys).catch(() => {}),
    );
  }
}
