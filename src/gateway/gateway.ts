import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { every } from "../adapter/timers.js";
import { Agents } from "../agents/agents.js";
import { Allowances } from "../api/allowances.js";
import type { Core } from "../api/core.js";
import { serveHttp } from "../api/http/server.js";
import type { StreamTiming } from "../api/http/streams.js";
import { Bridges } from "../bridges/bridges.js";
import type { ParentLog } from "../common/log.js";
import { SetupError } from "../common/setup-error.js";
import type { Vault } from "../common/vault.js";
import { newController } from "../common/waiting.js";
import type { Config } from "../config/config.js";
import type { Environment } from "../config/environment.js";
import { EventLog } from "../events/event-log.js";
import { Listening } from "../events/listening.js";
import { trimLog } from "../events/retention.js";
import { Metrics } from "../metrics/metrics.js";
import { isBridgeAgent } from "../model/bridge.js";
import { messageOf } from "../model/errors.js";
import type { Limits } from "../model/limits.js";
import { openSqliteStore, STORE_FILE } from "../store/sqlite/index.js";
import type { Store } from "../store/store.js";
import type { Resolver } from "../webhooks/address-guard.js";
import { Webhooks } from "../webhooks/webhooks.js";
import { createAct } from "../worlds/actions/act.js";
import { Actions } from "../worlds/actions/actions.js";
import { Journal } from "../worlds/actions/journal.js";
import { Callbacks } from "../worlds/callbacks.js";
import { SealedStorage } from "../worlds/sealed-storage.js";
import { type Grants, Worlds } from "../worlds/worlds.js";
import { loadAdminKey, openVault } from "./keys.js";
import { configureWorlds, keepFixed } from "./reload.js";

const DAY_MS = 86_400_000;
const SWEEP_MS = 10_000;

export interface GatewayOptions {
  config: Config;
  env: Environment;
  log: ParentLog;
  /** The store's file in the data folder. The sandbox has its own, so its agents never reach real worlds. */
  storeFile?: string;
  /** For tests: these stand between the gateway and its disk, its DNS and the clock. */
  wrapStore?: ((store: Store) => Store) | undefined;
  resolver?: Resolver | undefined;
  streams?: Partial<StreamTiming> | undefined;
  sweepMs?: number | undefined;
}

export interface Gateway {
  url: string;
  core: Core;
  vault: Vault;
  /** Takes up another config, touching only what changed. */
  reload(config: Config): Promise<void>;
  stop(): Promise<void>;
}

function openStore({ config, storeFile = STORE_FILE, wrapStore }: GatewayOptions): Store {
  try {
    mkdirSync(config.data, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new SetupError(
      `Cannot use ${config.data} as the data folder (${messageOf(error)}). Choose one with --data.`,
    );
  }
  const store = openSqliteStore(join(config.data, storeFile));
  return wrapStore?.(store) ?? store;
}

/** Puts the parts together and starts them. It waits for no world. */
export async function startGateway(options: GatewayOptions): Promise<Gateway> {
  // Run last to first, both to stop and to undo a start that fails halfway.
  const undo: (() => unknown)[] = [];
  let stopping: Promise<void> | undefined;
  const stop = (): Promise<void> => {
    stopping ??= (async () => {
      for (const step of undo.toReversed()) await step();
    })();
    return stopping;
  };
  try {
    return { ...(await assemble(options, undo, () => stopping !== undefined)), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function assemble(
  options: GatewayOptions,
  undo: (() => unknown)[],
  isStopping: () => boolean,
): Promise<Omit<Gateway, "stop">> {
  const { env, log, resolver } = options;
  let { config } = options;
  const limits = (): Limits => config.limits;
  const store = openStore(options);
  undo.push(() => store.close());
  const events = await EventLog.open(store, log);
  undo.push(() => events.close());

  const vault = await openVault(config.data, env, events);
  const agents = await Agents.open(events, loadAdminKey(config.data, env));
  const findAgent = agents.find.bind(agents);
  const journal = new Journal(events);
  const storage = new SealedStorage(events, vault);
  const listening = new Listening(events);
  const actions = new Actions(journal, vault);
  const callbacks = new Callbacks(vault, config.publicUrl);
  const worlds = new Worlds({ events, journal, storage, callbacks, limits, vault, log });
  const findActor = (id: string): Grants | undefined => (isBridgeAgent(id) ? { id } : agents.find(id));
  const act = createAct(worlds, actions, findActor);
  const bridges = new Bridges({
    events,
    log,
    act,
    async describeWorld(id) {
      const world = worlds.get(id, undefined);
      return world.describe(worlds.sight(world, undefined));
    },
  });
  const webhooks = new Webhooks(config.webhooks, { events, vault, log, act, limits, findAgent, resolver });
  const allowances = new Allowances(limits);
  const closing = newController();

  const core: Core = {
    agents,
    worlds,
    actions,
    act,
    limits,
    callbacks,
    events,
    listening,
    allowances,
    metrics: new Metrics({ worlds, events, actions, webhooks, allowances }),
    webhooks,
    log,
    closing: closing.signal,
    notReady() {
      if (isStopping()) return "The gateway is stopping.";
      return events.storeProblem && `The store refuses writes (${events.storeProblem}).`;
    },
    deleteAgent: (id) =>
      agents.delete(id, async () => {
        await webhooks.deleteAllOf(id);
        await worlds.evict({ id, worlds: [] });
        await events.settled();
        const owned = await Promise.all([journal.forget(id), storage.forget(id), worlds.forget(id)]);
        return [listening.forget(id), ...owned.flat()];
      }),
  };

  await journal.closeInterrupted();
  for (const spec of config.worlds) await worlds.add(spec, findActor);
  // After the worlds, in which a webhook's replies act.
  undo.push(() => webhooks.stop());
  await webhooks.start();

  const http = await serveHttp(core, { host: config.host, port: config.port, streams: options.streams });
  undo.push(http.close, () => closing.abort());
  // Only once the port is ours, so that a start that fails has touched no world.
  for (const world of worlds.visibleTo(undefined)) void world.start();
  undo.push(
    () => worlds.stop(),
    () => actions.close(),
    () => bridges.stop(),
  );
  await bridges.configure(config.bridges);

  every({ signal: closing.signal, log }, options.sweepMs ?? SWEEP_MS, async () => {
    const maxAgeMs = config.retention.days * DAY_MS;
    const retention = { maxAgeMs, maxBytes: config.retention.megabytes * 1024 * 1024 };
    await trimLog(events, retention, Math.min(webhooks.owedAfter, bridges.owedAfter), closing.signal);
    await journal.prune(Date.now() - maxAgeMs, closing.signal);
  });

  const reload = async (next: Config): Promise<void> => {
    if (isStopping()) return;
    const kept = keepFixed(config, next);
    config = kept.config;
    log.setLevel(config.logLevel);
    if (kept.ignored.length > 0) log.warn("these keys change only on a restart", { keys: kept.ignored });
    webhooks.configure(config.webhooks);
    await configureWorlds(worlds, config.worlds, findActor);
    await bridges.configure(config.bridges);
    log.info("reloaded the config");
  };
  return { url: http.url, core, vault, reload };
}
