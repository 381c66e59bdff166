import type { Adapter } from "../adapter/define.js";
import type { Timing } from "../adapter/scope.js";
import type { ParentLog } from "../common/log.js";
import type { ProxySettings } from "../common/proxy.js";
import type { Vault } from "../common/vault.js";
import type { EventLog } from "../events/event-log.js";
import type { Limits } from "../model/limits.js";
import type { Journal } from "./actions/journal.js";
import type { Callbacks } from "./callbacks.js";
import type { SealedStorage } from "./sealed-storage.js";

/** One configured world, with its settings already checked against the adapter's schema. */
export interface WorldSpec {
  id: string;
  adapter: Adapter;
  settings: unknown;
  timing?: Partial<Timing> | undefined;
  proxy?: ProxySettings | undefined;
  /** The account that the host configured for an agent, as written. */
  accountFor?: ((agentId: string) => unknown) | undefined;
  /** The agents that the host configured an account for. */
  accountHolders?: string[] | undefined;
  simulated?: boolean | undefined;
}

/** What every world needs from the gateway. */
export interface WorldServices {
  events: EventLog;
  journal: Journal;
  storage: SealedStorage;
  callbacks: Callbacks;
  limits(): Limits;
  vault: Vault;
  log: ParentLog;
}
