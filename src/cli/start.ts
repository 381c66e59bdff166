import { resolve } from "node:path";
import type { DestinationStream } from "pino";
import { createLog, type Log } from "../common/log.js";
import type { Config } from "../config/config.js";
import { Gateway } from "../gateway/gateway.js";
import { loaderWithPlaceholders } from "./adapters.js";
import { banner } from "./banner.js";
import { configFileFor, environmentFor, loadConfig } from "./find-config.js";
import { prepareSandbox, SANDBOX_STORE_FILE, type Sandbox, startSimulators } from "./sandbox.js";

export interface ServeFlags {
  config?: string;
  host?: string;
  port?: number;
  data?: string;
  sandbox?: boolean;
}

export interface Started {
  gateway: Gateway;
  log: Log;
  banner: string;
  /** Stops the gateway, and then any simulators. */
  stop(): Promise<void>;
}

function withFlags(
  config: Config,
  { host = config.host, port = config.port, data = config.data }: ServeFlags,
): Config {
  return { ...config, host, port, data: resolve(data) };
}

/**
 * Starts the gateway that the flags ask for, from a config file or as the sandbox. It calls `reload` when a slow
 * adapter's import ends, since only a reload starts that world.
 */
export async function startGateway(
  flags: ServeFlags,
  reload: () => void,
  logTo?: DestinationStream,
): Promise<Started> {
  const file = configFileFor(flags);
  const load = loaderWithPlaceholders(reload);
  const readConfig =
    file === undefined
      ? undefined
      : async (): Promise<Config> => withFlags(await loadConfig(file, environmentFor(file), load), flags);
  const env = environmentFor(file);
  const source: Sandbox =
    file === undefined
      ? await startSimulators()
      : { config: await loadConfig(file, env, load), close: async () => {} };
  const config = withFlags(source.config, flags);
  const log = createLog(config.logLevel, logTo);

  const storeFile = file ? undefined : SANDBOX_STORE_FILE;
  const gateway = await Gateway.start({ config, readConfig, env, log, storeFile });
  const sandboxKey = file ? undefined : await prepareSandbox(gateway.node);
  log.info("listening", { url: gateway.url });
  return {
    gateway,
    log,
    banner: banner(gateway.url, config, env, sandboxKey),
    async stop(): Promise<void> {
      await gateway.stop();
      await source.close();
    },
  };
}
