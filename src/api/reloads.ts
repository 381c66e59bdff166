import { randomUUID } from "node:crypto";
import { type Cluster, method } from "../cluster/cluster.js";

/** What came of one node's reading its config again. */
export interface ReloadOutcome {
  problems: string[];
  /** Keys that have changed, and take effect only on a restart. */
  restartNeeded: string[];
}

export interface NodeReload extends ReloadOutcome {
  /** As the node's log gives it. A gateway on SQLite has none. */
  node: number | undefined;
}

const RELOAD = method<{ id: string }>("reloadConfig");
const REPORT = method<{ id: string; report: NodeReload }>("configReloaded");
const CLEAR_UP = method<undefined>("clearUpAfterReload");

/** Has every node read its config again, and collects what came of it. */
export class Reloads {
  private readonly cluster: Cluster;
  /** One entry for each request in hand. */
  private readonly collecting = new Map<string, NodeReload[]>();

  constructor(cluster: Cluster, node: number | undefined, reloadHere: () => Promise<ReloadOutcome>) {
    this.cluster = cluster;
    // A broadcast brings back no answers, so each node broadcasts its outcome, and the one that asked keeps it.
    cluster.handle(RELOAD, async ({ id }) =>
      cluster.broadcast(REPORT, { id, report: { ...(await reloadHere()), node } }),
    );
    cluster.handle(REPORT, ({ id, report }) => void this.collecting.get(id)?.push(report));
    cluster.handle(CLEAR_UP, () => cluster.balance(["chores:all"]));
  }

  async everywhere(): Promise<NodeReload[]> {
    const id = randomUUID();
    const reports: NodeReload[] = [];
    this.collecting.set(id, reports);
    try {
      await this.cluster.broadcast(RELOAD, { id });
    } finally {
      this.collecting.delete(id);
    }
    // What was removed may still have been running on another node when the chores first cleared up after it.
    if (reports.length > 1 && reports.every(({ problems }) => problems.length === 0))
      await this.cluster.broadcast(CLEAR_UP, undefined);
    return reports;
  }
}
