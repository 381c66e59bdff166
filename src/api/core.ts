import type { Agents } from "../agents/agents.js";
import type { Cluster } from "../cluster/cluster.js";
import type { ParentLog } from "../common/log.js";
import type { EventLog } from "../events/event-log.js";
import type { Listening } from "../events/listening.js";
import type { Metrics } from "../metrics/metrics.js";
import type { Webhooks } from "../webhooks/webhooks.js";
import type { Actions } from "../worlds/actions/actions.js";
import type { Callbacks } from "../worlds/callbacks.js";
import type { Directory } from "../worlds/directory.js";
import type { Worlds } from "../worlds/worlds.js";
import type { Cancellations } from "./mcp/cancellations.js";
import type { OriginConfig } from "./origins.js";
import type { RateLimiter } from "./rate-limiter.js";
import type { Reloads } from "./reloads.js";
import type { Tickets } from "./tickets.js";

/** The running gateway, as operations see it. */
export interface Core {
  agents: Agents;
  worlds: Worlds;
  actions: Actions;
  cluster: Cluster;
  /** Reaches a world on any node. `worlds` has state only for those that run on this one. */
  directory: Directory;
  callbacks: Callbacks;
  events: EventLog;
  listening: Listening;
  webhooks: Webhooks;
  cancellations: Cancellations;
  rateLimiter: RateLimiter;
  metrics: Metrics;
  tickets: Tickets;
  reloads: Reloads;
  log: ParentLog;
  originConfig(): OriginConfig;
  /** Removes an agent with everything that it owns. */
  deleteAgent(id: string): Promise<void>;
  /** Why the gateway should get no traffic now, or undefined if it is ready. */
  notReady(): string | undefined;
  /** Aborts when waiting requests and streams must end. */
  closing: AbortSignal;
}
