import { randomUUID } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Adapter } from "../adapter/define.js";
import { createLog } from "../common/log.js";
import { Vault } from "../common/vault.js";
import { type Config, parseConfig } from "../config/config.js";
import { Gateway, type GatewayOptions } from "../gateway/gateway.js";
import { SECRET_FILE } from "../gateway/keys.js";
import { isRecord } from "../model/input.js";
import type { Status, World } from "../model/world.js";
import { TestClient } from "./client.js";
import { FaultProxy } from "./proxy.js";
import { until } from "./until.js";

const ADMIN_KEY = "test-admin-key";
const MAX_LOG_LINES = 10_000;
const QUICK_RECONNECTS = { backoffMinMs: 10, backoffMaxMs: 100 };

// Deriving a vault's keys is slow on purpose, so the test gateways of a process share a secret.
const SECRET = randomUUID();
let sharedVault: Vault | undefined;

function vaultFor(secret: string): Vault {
  if (secret !== SECRET) return new Vault(secret);
  sharedVault ??= new Vault(secret);
  return sharedVault;
}

export interface TestGatewayOptions {
  /** The adapters that `config` may name. */
  adapters: Adapter[];
  /** What a config file would hold. Reconnects are quick unless a world's `timing` says otherwise. */
  config: { worlds?: Record<string, Record<string, unknown>> } & Record<string, unknown>;
  /** Gives it a `publicUrl` on loopback that stays the same across restarts. */
  publicUrl?: boolean | undefined;
}

/** Hooks that only Worldgate's own tests need. */
type Seams = Pick<GatewayOptions, "wrapStore" | "resolver" | "streams" | "sweepMs">;

/** A real gateway on a free loopback port, with a store in a temporary folder. */
export class TestGateway {
  readonly admin = new TestClient(() => this.url, ADMIN_KEY);
  readonly dataDir = mkdtempSync(join(tmpdir(), "worldgate-"));
  /** The newest lines of its log, at debug level. */
  readonly logs: string[] = [];
  private options: TestGatewayOptions;
  private readonly seams: Seams;
  private front: FaultProxy | undefined;
  private running: Gateway | undefined;

  private constructor(options: TestGatewayOptions, seams: Seams) {
    this.options = options;
    this.seams = seams;
    writeFileSync(join(this.dataDir, SECRET_FILE), SECRET, { mode: 0o600 });
  }

  static async start(options: TestGatewayOptions, seams: Seams = {}): Promise<TestGateway> {
    const gateway = new TestGateway(options, seams);
    if (options.publicUrl) gateway.front = await FaultProxy.start(0);
    await gateway.restart().catch(async (error: unknown) => {
      await gateway.close();
      throw error;
    });
    return gateway;
  }

  get url(): string {
    if (!this.running) throw new Error("The gateway is stopped");
    return this.running.url;
  }

  /** Creates an agent, and returns a client with its key. */
  async agent(id: string, fields: { name?: string; worlds?: string[] } = {}): Promise<TestClient> {
    const { key } = await this.admin.post<{ key: string }>("/v1/agents", { id, ...fields });
    return new TestClient(() => this.url, key);
  }

  /** Waits for a world to have a status, and returns the world. */
  worldIs(id: string, status: Status): Promise<World> {
    return until(`world "${id}" to be ${status}`, async () => {
      const world = await this.admin.get<World>(`/v1/worlds/${id}`);
      return world.status === status ? world : undefined;
    });
  }

  /** Stops cleanly, and keeps the store. */
  async stop(): Promise<void> {
    await this.running?.stop();
    this.running = undefined;
  }

  /** Starts again on the same store, optionally with another config. */
  async restart(config: TestGatewayOptions["config"] = this.options.config): Promise<void> {
    await this.stop();
    this.options = { ...this.options, config };
    const write = (line: string): void => {
      if (this.logs.push(line) > MAX_LOG_LINES) this.logs.shift();
    };
    this.running = await Gateway.start({
      ...this.seams,
      vaultFor,
      config: await this.readConfig(),
      readConfig: () => this.readConfig(),
      env: { WORLDGATE_ADMIN_KEY: ADMIN_KEY },
      log: createLog("debug", { write }),
    });
    if (this.front) this.front.targetPort = Number(new URL(this.url).port);
  }

  /** Stops, and removes the store. */
  async close(): Promise<void> {
    await this.stop();
    await this.front?.close();
    // On Windows, a virus scanner may still have a file open.
    rmSync(this.dataDir, { recursive: true, force: true, maxRetries: 5 });
  }

  private readConfig(): Promise<Config> {
    const { config } = this.options;
    const worlds = Object.entries(config.worlds ?? {}).map(([id, { timing, ...world }]) => [
      id,
      { ...world, timing: { ...QUICK_RECONNECTS, ...(isRecord(timing) ? timing : {}) } },
    ]);
    const text = JSON.stringify({
      port: 0,
      data: this.dataDir,
      publicUrl: this.front?.url,
      ...config,
      worlds: Object.fromEntries(worlds),
    });
    return parseConfig(text, "test config", {}, async (name) => this.adapterCalled(name));
  }

  private adapterCalled(name: string): Adapter {
    const adapter = this.options.adapters.find((candidate) => candidate.name === name);
    if (!adapter) throw new Error("names an adapter that the test did not pass in");
    return adapter;
  }
}

/**
 * Starts a real gateway for an adapter's own tests. Close it afterwards.
 *
 * @example
 * const gateway = await startTestGateway({ adapters: [adapter], config: { worlds: { w: { adapter: adapter.name } } } });
 * await (await gateway.agent("scout")).act("w", "join");
 */
export function startTestGateway(options: TestGatewayOptions): Promise<TestGateway> {
  return TestGateway.start(options);
}
