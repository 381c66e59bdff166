import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { type HttpServer, serveHttp } from "../api/http/server.js";
import type { StreamTiming } from "../api/http/streams.js";
import type { ReloadOutcome } from "../api/reloads.js";
import { backoffMs } from "../common/backoff.js";
import { Serial } from "../common/serial.js";
import { SetupError } from "../common/setup-error.js";
import { childController, newController, onAbort, sleep } from "../common/waiting.js";
import type { Config } from "../config/config.js";
import { messageOf } from "../model/errors.js";
import { openSqliteStore, STORE_FILE } from "../store/sqlite/index.js";
import type { Store } from "../store/store.js";
import { createNode, type GatewayNode, type NodeOptions } from "./node.js";
import { keepRestartOnlyKeys } from "./reload.js";

const REDIS_HISTORY_FILE = "redis-position.json";
const REJOIN_MIN_MS = 100;
const REJOIN_MAX_MS = 2000;

export interface GatewayOptions extends Omit<NodeOptions, "reloadConfig"> {
  /** Reads the config afresh. Without it, the gateway cannot reload. */
  readConfig?: (() => Promise<Config>) | undefined;
  /** The store's file in the data folder. The sandbox has its own, so its agents never reach real worlds. */
  storeFile?: string;
  /** For tests: wrap the store, and override the streams' timing. */
  wrapStore?: ((store: Store) => Store) | undefined;
  streams?: Partial<StreamTiming> | undefined;
}

/**
 * Owns the HTTP server and the node behind it. While Redis is unreachable there is no node, and requests get a
 * 503.
 */
export class Gateway {
  private readonly options: GatewayOptions;
  private readonly stopping = newController();
  /** Keeps a start and reloads from overlapping. */
  private readonly changes = new Serial();
  private config: Config;
  private http: HttpServer | undefined;
  private current: GatewayNode | undefined;
  private lastNodeId: number | undefined;
  private lastProblem: string | undefined;
  private rejoining: Promise<void> | undefined;
  private stopped: Promise<void> | undefined;

  private constructor(options: GatewayOptions) {
    this.options = options;
    this.config = options.config;
  }

  /** Resolves without waiting for worlds to connect, and after at most one attempt to reach Redis. */
  static async start(options: GatewayOptions): Promise<Gateway> {
    const gateway = new Gateway(options);
    await gateway.changes
      .run("", () => gateway.begin())
      .catch(async (error: unknown) => {
        await gateway.stop();
        throw error;
      });
    return gateway;
  }

  get url(): string {
    return this.http?.url ?? "";
  }

  get node(): GatewayNode {
    if (!this.current) throw new Error("The gateway has no store at the moment");
    return this.current;
  }

  /** Reads the config again and applies what changed. Problems are logged and returned, never thrown. */
  reload(): Promise<ReloadOutcome> {
    const { log, readConfig } = this.options;
    return this.changes.run("", async () => {
      let next: Config;
      try {
        next = (await readConfig?.()) ?? this.config;
      } catch (error) {
        const problems = messageOf(error).split("\n");
        log.error("the config was not reloaded, and the old one stays", { problems });
        return { problems, restartNeeded: [] };
      }
      return this.applyConfig(next);
    });
  }

  stop(): Promise<void> {
    this.stopping.abort();
    this.stopped ??= (async () => {
      await this.rejoining;
      await this.current?.drain();
      await this.http?.close();
      await this.current?.close();
    })();
    return this.stopped;
  }

  private async applyConfig(next: Config): Promise<ReloadOutcome> {
    if (this.stopping.signal.aborted) return { problems: ["The gateway is stopping."], restartNeeded: [] };
    const { log } = this.options;
    const { config, ignored } = keepRestartOnlyKeys(this.config, next);
    this.config = config;
    log.setLevel(config.logLevel);
    if (ignored.length > 0) log.warn("these keys change only on a restart", { keys: ignored });
    try {
      await this.current?.reload(config);
    } catch (error) {
      log.error("the reload was cut short; reload again", { error });
      return {
        problems: ["The reload was cut short. The gateway's log has the cause."],
        restartNeeded: ignored,
      };
    }
    log.info("reloaded the config");
    return { problems: [], restartNeeded: ignored };
  }

  private async begin(): Promise<void> {
    const { host, port, data, store } = this.config;
    try {
      mkdirSync(data, { recursive: true, mode: 0o700 });
    } catch (error) {
      throw new SetupError(
        `Cannot use ${data} as the data folder (${messageOf(error)}). Choose one with --data.`,
      );
    }
    const tolerate = (error: unknown): void => {
      if (store === undefined || error instanceof SetupError) throw error;
      this.logStoreProblem(messageOf(error));
    };
    await this.openNode().catch(tolerate);
    this.http = await serveHttp({
      host,
      port,
      originConfig: () => this.config,
      streams: this.options.streams,
    });
    // Start the node only after the port is bound, so that a gateway that cannot listen never contacts a world.
    await this.startNode().catch(async (error: unknown) => {
      tolerate(error);
      await this.discardNode();
    });
    if (store !== undefined) this.rejoining = this.rejoinOnLeaseLoss();
  }

  private async openNode(): Promise<void> {
    const { log, storeFile = STORE_FILE, wrapStore = (store) => store } = this.options;
    const { config } = this;
    const openRedis = async (url: string): Promise<Store> =>
      (await import("../store/redis/index.js")).openRedisStore(url, {
        leaseMs: config.leaseSeconds * 1000,
        succeeds: this.lastNodeId,
        log,
        historyFile: join(config.data, REDIS_HISTORY_FILE),
        warn: (warning) => this.lastNodeId ?? log.warn("Redis could lose data", { warning }),
      });
    const store =
      config.store === undefined
        ? openSqliteStore(join(config.data, storeFile), { warn: (warning) => log.warn(warning) })
        : await openRedis(config.store);
    this.lastNodeId = store.peers?.id;
    const reloadConfig = this.options.readConfig && (() => this.reload());
    this.current = await createNode(wrapStore(store), { ...this.options, config, reloadConfig });
    if (this.config !== config) await this.current.reload(this.config);
  }

  private async startNode(): Promise<void> {
    if (!this.current) return;
    this.http?.serve(this.current.core);
    await this.current.start();
    this.lastProblem = undefined;
    if (this.lastNodeId !== undefined)
      this.options.log.info("joined the other nodes", { node: this.lastNodeId });
  }

  private async discardNode(): Promise<void> {
    const node = this.current;
    this.current = undefined;
    this.http?.serve(undefined);
    await node?.drain();
    await node?.close();
  }

  /** Whenever the lease is lost, throws away all that the node knew and starts again from the store. */
  private async rejoinOnLeaseLoss(): Promise<void> {
    const { signal } = this.stopping;
    for (let failures = 0; !signal.aborted; failures++) {
      const lost = this.current?.store.peers?.lost;
      if (lost) {
        await new Promise<void>((over) => onAbort(childController(lost, signal).signal, over));
        if (signal.aborted) return;
        this.logStoreProblem(`this node has stepped down: ${lost.reason}`);
        await this.discardNode();
        failures = 0;
      }
      try {
        await sleep(backoffMs(failures, REJOIN_MIN_MS, REJOIN_MAX_MS), signal);
        await this.openNode();
        await this.startNode();
      } catch (error) {
        if (!signal.aborted) this.logStoreProblem(messageOf(error));
        await this.discardNode();
      }
    }
  }

  private logStoreProblem(problem: string): void {
    if (problem !== this.lastProblem) this.options.log.error("the store is unavailable", { cause: problem });
    this.lastProblem = problem;
  }
}
