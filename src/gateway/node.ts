import { Agents } from "../agents/agents.js";
import type { Core } from "../api/core.js";
import { serveForwarded } from "../api/forwarding.js";
import { Cancellations } from "../api/mcp/cancellations.js";
import { operations } from "../api/operations/index.js";
import { RateLimiter } from "../api/rate-limiter.js";
import { type ReloadOutcome, Reloads } from "../api/reloads.js";
import { Tickets } from "../api/tickets.js";
import { Bridges } from "../bridges/bridges.js";
import { Cluster } from "../cluster/cluster.js";
import type { ParentLog } from "../common/log.js";
import type { Vault } from "../common/vault.js";
import { newController, onAbort } from "../common/waiting.js";
import type { Config } from "../config/config.js";
import type { Environment } from "../config/environment.js";
import { EventLog } from "../events/event-log.js";
import { Listening } from "../events/listening.js";
import { Metrics } from "../metrics/metrics.js";
import { isBridgeAgent } from "../model/bridge.js";
import { WorldgateError } from "../model/errors.js";
import type { Limits } from "../model/limits.js";
import type { Store } from "../store/store.js";
import type { Resolver } from "../webhooks/address-guard.js";
import { Webhooks } from "../webhooks/webhooks.js";
import { Actions } from "../worlds/actions/actions.js";
import { Journal } from "../worlds/actions/journal.js";
import { Callbacks } from "../worlds/callbacks.js";
import { Directory } from "../worlds/directory.js";
import { SealedStorage } from "../worlds/sealed-storage.js";
import { type Grants, Worlds } from "../worlds/worlds.js";
import { createDutyRunners } from "./duty-runners.js";
import { loadAdminKey, openVault } from "./keys.js";
import { applyChanges } from "./reload.js";
import { retainedBytes } from "./retention.js";

export interface NodeOptions {
  config: Config;
  env: Environment;
  log: ParentLog;
  /** Reads the config again and applies it, for `POST /v1/reload`. */
  reloadConfig?: (() => Promise<ReloadOutcome>) | undefined;
  /** For tests: replace the DNS resolver, and the interval between retention sweeps. */
  resolver?: Resolver | undefined;
  sweepMs?: number | undefined;
  /** For tests: reuse a vault, since deriving its keys is slow on purpose. */
  vaultFor?: ((secret: string) => Vault) | undefined;
}

async function refuseReload(): Promise<ReloadOutcome> {
  throw new WorldgateError(
    "unsupported",
    "This gateway was started without a config file, so there is nothing to reload.",
  );
}

/** The gateway's parts on one open store. On Redis, a node that loses its lease is replaced by a new one. */
export interface GatewayNode {
  core: Core;
  vault: Vault;
  store: Store;
  /** Starts the node's duties. No world is contacted before this. */
  start(): Promise<void>;
  reload(config: Config): Promise<void>;
  /** Ends its duties, then its waiting requests and streams. */
  drain(): Promise<void>;
  close(): Promise<void>;
}

/** Builds a node. The node is responsible for closing the store, and closes it even if building fails. */
export async function createNode(store: Store, options: NodeOptions): Promise<GatewayNode> {
  let events: EventLog | undefined;
  const close = async (): Promise<void> => {
    await events?.close();
    await store.close();
  };
  try {
    events = await EventLog.open(store, options.log);
    return { ...(await assemble(events, options)), store, close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function assemble(
  events: EventLog,
  options: NodeOptions,
): Promise<Omit<GatewayNode, "store" | "close">> {
  const { env, log, reloadConfig = refuseReload, resolver, sweepMs } = options;
  let { config } = options;
  let draining = false;
  const { store } = events;
  const limits = (): Limits => config.limits;
  const closing = newController();

  const vault = await openVault(config.data, env, store, options.vaultFor);
  const cluster = new Cluster(store.peers, vault, log, () => events.flush());
  const agents = await Agents.open(events, cluster, loadAdminKey(config.data, env));
  const findGrants = (id: string): Grants | undefined => (isBridgeAgent(id) ? { id } : agents.find(id));
  const journal = new Journal(events, log, () => retainedBytes(config));
  const storage = new SealedStorage(events, vault);
  const listening = new Listening(events);
  const callbacks = new Callbacks(vault, config.publicUrl);
  const worlds = new Worlds({ events, journal, storage, callbacks, limits, vault, log }, findGrants);
  const actions = new Actions(worlds, journal, vault);
  const directory = new Directory({ cluster, store, worlds, actions, callbacks });
  const { act } = directory;
  const bridges = new Bridges({ events, log, act, describeWorld: (id) => directory.describe(id, undefined) });
  const findAgent = agents.find.bind(agents);
  const webhooks = new Webhooks(
    { ...config.webhooks, proxy: config.proxy },
    {
      events,
      cluster,
      vault,
      log,
      act,
      limits,
      findAgent,
      resolver,
    },
  );
  const rateLimiter = new RateLimiter(limits);
  worlds.list(config.worlds);

  const core: Core = {
    cluster,
    agents,
    worlds,
    directory,
    actions,
    callbacks,
    events,
    listening,
    cancellations: new Cancellations(cluster),
    rateLimiter,
    webhooks,
    metrics: new Metrics({ cluster, worlds, events, actions, webhooks, rateLimiter }),
    log,
    tickets: new Tickets(vault),
    reloads: new Reloads(cluster, store.peers?.id, reloadConfig),
    originConfig: () => config,
    closing: closing.signal,
    notReady() {
      cluster.requireLease();
      if (draining) return "The gateway is stopping.";
      if (store.peers?.connected === false) return "This node is reconnecting to its store.";
      return events.storeProblem && `The store refuses writes (${events.storeProblem}).`;
    },
    deleteAgent: (id) =>
      agents.delete(id, async () => {
        await webhooks.deleteAllOf(id);
        await directory.evict({ id, worlds: [] });
        await Promise.all([journal.forget(id), storage.forget(id)]);
        return [...listening.forget(id), ...(await worlds.forget(id))];
      }),
  };
  serveForwarded(core, operations);
  if (store.peers) {
    // Disconnect at once when the lease is lost, since another node may be about to log in to the same accounts.
    onAbort(store.peers.lost, () => {
      worlds.disconnectAll();
      closing.abort();
    });
  }

  const runnerParts = {
    config: () => config,
    log,
    events,
    agents,
    journal,
    worlds,
    webhooks,
    bridges,
    findGrants,
    sweepMs,
  };
  return {
    core,
    vault,
    start: () => cluster.start(createDutyRunners(runnerParts)),
    async reload(next) {
      const before = config;
      config = next;
      webhooks.configure({ ...next.webhooks, proxy: next.proxy });
      await cluster.balance(applyChanges(worlds, before, next));
    },
    async drain() {
      draining = true;
      await cluster.stop();
      closing.abort();
      await webhooks.close();
    },
  };
}
