import type { Cluster } from "../cluster/cluster.js";
import type { ParentLog } from "../common/log.js";
import type { Vault } from "../common/vault.js";
import type { EventLog } from "../events/event-log.js";
import type { Viewer } from "../events/filter.js";
import type { Limits } from "../model/limits.js";
import type { Write } from "../store/store.js";
import type { Act } from "../worlds/actions/submission.js";
import type { Resolver } from "./address-guard.js";
import type { Quota } from "./quotas.js";
import type { WebhookTables } from "./records.js";
import type { Sender, SenderSettings } from "./sender.js";

export interface WebhookSettings extends SenderSettings {
  retrySeconds: number[];
  disableAfterHours: number;
}

export interface WebhookServices {
  events: EventLog;
  cluster: Cluster;
  vault: Vault;
  log: ParentLog;
  act: Act;
  limits(): Limits;
  findAgent(id: string): Viewer | undefined;
  resolver?: Resolver | undefined;
}

/** The services and state that all running webhooks on this node share. */
export interface SharedServices extends WebhookServices {
  tables: WebhookTables;
  sender: Sender;
  quotaOf(schedulerKey: string): Quota;
  settings(): WebhookSettings;
  attempted(ok: boolean, seconds: number): void;
}

/** What the parts of one running webhook share: the node's services, and the webhook's own state. */
export interface WebhookContext extends SharedServices {
  id: string;
  /** The webhook's agent, or `ADMIN`. Scheduler turns and the quota are charged to this key. */
  schedulerKey: string;
  quota: Quota;
  /** Aborts once the webhook has stopped. */
  ended: AbortSignal;
  /** Stores a record with the next commit, unless the webhook has stopped. */
  save(write: Write): void;
}

export const STORE_RETRY_MS = 1000;
