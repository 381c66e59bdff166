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
import { keepFixed } from "./reload.js";

const REDIS_HISTORY_FILE = "redis-position.json";
const REJOIN_MIN_MS = 100;
const REJOIN_MAX_MS = 2000;

export interface GatewayOptions extends Omit<NodeOptions, "reread"> {
  /** Reads the config afresh. Without it, the gateway cannot reload. */
  readConfig?: (() => Promise<Config>) | undefined;
  /** The store's file in the data folder. The sandbox has its own, so its agents never reach real worlds. */
  storeFile?: string;
  /** For tests: these stand between the gateway and its store and its readers. */
  wrapStore?: ((store: Store) => Store) | undefined;
  streams?: Partial<StreamTiming> | undefined;
}

/** One process's port, and the node behind it. While Redis is away there is none, and the port says so. */
export class Gateway {
  private readonly options: GatewayOptions;
  private readonly stopping = newController();
  /** Starting and reloading take turns. */
  private readonly changes = new Serial();
  private config: Config;
  private http: HttpServer | undefined;
  private current: GatewayNode | undefined;
  private lastToken: number | undefined;
  private lastProblem: string | undefined;
  private rejoining: Promise<void> | undefined;
  private stopped: Promise<void> | undefined;

  private constructor(options: GatewayOptions) {
    this.options = options;
    this.config = options.config;
  }

  /** Waits for no world, and no longer for Redis than one attempt takes. */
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

  /** Reads the config again and takes it up, touching only what changed. Problems are logged too, and never thrown. */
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
      return this.takeUp(next);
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

  private async takeUp(next: Config): Promise<ReloadOutcome> {
    if (this.stopping.signal.aborted) return { problems: ["The gateway is stopping."], restartNeeded: [] };
    const { log } = this.options;
    const { config, ignored } = keepFixed(this.config, next);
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
      this.report(messageOf(error));
    };
    await this.open().catch(tolerate);
    this.http = await serveHttp({ host, port, site: () => this.config, streams: this.options.streams });
    // Only once the port is ours, so that a start that fails has touched no world.
    await this.run().catch(async (error: unknown) => {
      tolerate(error);
      await this.discard();
    });
    if (store !== undefined) this.rejoining = this.stayJoined();
  }

  private async open(): Promise<void> {
    const { log, storeFile = STORE_FILE, wrapStore = (store) => store } = this.options;
    const { config } = this;
    const openRedis = async (url: string): Promise<Store> =>
      (await import("../store/redis/index.js")).openRedisStore(url, {
        leaseMs: config.leaseSeconds * 1000,
        succeeds: this.lastToken,
        log,
        historyFile: join(config.data, REDIS_HISTORY_FILE),
        warn: (warning) => this.lastToken ?? log.warn("Redis could lose data", { warning }),
      });
    const store =
      config.store === undefined
        ? openSqliteStore(join(config.data, storeFile), { warn: (warning) => log.warn(warning) })
        : await openRedis(config.store);
    this.lastToken = store.peers?.id;
    const reread = this.options.readConfig && (() => this.reload());
    this.current = await createNode(wrapStore(store), { ...this.options, config, reread });
    if (this.config !== config) await this.current.reload(this.config);
  }

  private async run(): Promise<void> {
    if (!this.current) return;
    this.http?.serve(this.current.core);
    await this.current.start();
    this.lastProblem = undefined;
    if (this.lastToken !== undefined)
      this.options.log.info("joined the other nodes", { node: this.lastToken });
  }

  private async discard(): Promise<void> {
    const node = this.current;
    this.current = undefined;
    this.http?.serve(undefined);
    await node?.drain();
    await node?.close();
  }

  /** Whenever the lease is lost, throws away all that the node knew and starts again from the store. */
  private async stayJoined(): Promise<void> {
    const { signal } = this.stopping;
    for (let failures = 0; !signal.aborted; failures++) {
      const lost = this.current?.store.peers?.lost;
      if (lost) {
        await new Promise<void>((over) => onAbort(childController(lost, signal).signal, over));
        if (signal.aborted) return;
        this.report(`this node has stepped down: ${lost.reason}`);
        await this.discard();
        failures = 0;
      }
      try {
        await sleep(backoffMs(failures, REJOIN_MIN_MS, REJOIN_MAX_MS), signal);
        await this.open();
        await this.run();
      } catch (error) {
        if (!signal.aborted) this.report(messageOf(error));
        await this.discard();
      }
    }
  }

  private report(problem: string): void {
    if (problem !== this.lastProblem) this.options.log.error("the store is unavailable", { cause: problem });
    this.lastProblem = problem;
  }
}
