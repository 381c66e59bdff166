import { randomUUID } from "node:crypto";
import { type Cluster, method } from "../cluster/cluster.js";

/** The outcome of one node's config reload. */
export interface ReloadOutcome {
  problems: string[];
  /** Keys that have changed, and take effect only on a restart. */
  restartNeeded: string[];
}

export interface NodeReload extends ReloadOutcome {
  /** The node's id, as it appears in its log. A gateway on SQLite has none. */
  node: number | undefined;
}

const RELOAD = method<{ id: string }>("reloadConfig");
const REPORT = method<{ id: string; report: NodeReload }>("configReloaded");
const CLEAN_UP = method<undefined>("clearUpAfterReload");

/** Makes every node reload its config, and collects the outcomes. */
export class Reloads {
  private readonly cluster: Cluster;
  /** The reports received so far, for each reload that this node has started and not finished. */
  private readonly collecting = new Map<string, NodeReload[]>();

  constructor(cluster: Cluster, node: number | undefined, reloadHere: () => Promise<ReloadOutcome>) {
    this.cluster = cluster;
    // A broadcast brings back no answers, so each node broadcasts its outcome, and the one that asked keeps it.
    cluster.handle(RELOAD, async ({ id }) =>
      cluster.broadcast(REPORT, { id, report: { ...(await reloadHere()), node } }),
    );
    cluster.handle(REPORT, ({ id, report }) => void this.collecting.get(id)?.push(report));
    cluster.handle(CLEAN_UP, () => cluster.balance(["chores:all"]));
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
    // Run the clean-up chores again: during their first run, another node may still have been running what was
    // removed.
    if (reports.length > 1 && reports.every(({ problems }) => problems.length === 0))
      await this.cluster.broadcast(CLEAN_UP, undefined);
    return reports;
  }
}
