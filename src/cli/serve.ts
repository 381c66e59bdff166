import { resolve } from "node:path";
import { createLog } from "../common/log.js";
import type { Config } from "../config/config.js";
import { Gateway } from "../gateway/gateway.js";
import { loaderWithPlaceholders } from "./adapters.js";
import { banner } from "./banner.js";
import { environmentFor, findConfigFile, loadConfig } from "./find-config.js";
import { catchAdapterErrors } from "./outside/containment.js";
import { prepareSandbox, SANDBOX_STORE_FILE, type Sandbox, startSimulators } from "./sandbox.js";
import { RELOAD_SIGNALS, STOP_SIGNALS } from "./signals.js";

export interface ServeFlags {
  config?: string;
  host?: string;
  port?: number;
  data?: string;
  sandbox?: boolean;
}

function withFlags(
  config: Config,
  { host = config.host, port = config.port, data = config.data }: ServeFlags,
): Config {
  return { ...config, host, port, data: resolve(data) };
}

/** Runs the gateway until a signal asks it to stop, then stops it cleanly. */
export async function serve(flags: ServeFlags): Promise<void> {
  // Keep the handlers installed: the terminal and npm each send Ctrl-C, and the second must not cut the shutdown
  // short.
  const stopAsked = new Promise<string>((stop) => {
    for (const signal of STOP_SIGNALS) process.on(signal, stop);
  });
  const file = flags.sandbox ? undefined : findConfigFile(flags.config);
  let allowReloads: (gateway: Gateway) => void = () => {};
  const started = new Promise<Gateway>((begin) => {
    allowReloads = begin;
  });
  const reload = (): void => void started.then((gateway) => gateway.reload());
  // Install the handler before starting, since an unhandled SIGHUP ends the process.
  if (file !== undefined) for (const signal of RELOAD_SIGNALS) process.on(signal, reload);
  // A reload starts the world of an adapter that was slow to import.
  const load = loaderWithPlaceholders(reload);
  const readConfig =
    file === undefined
      ? undefined
      : async (): Promise<Config> => withFlags(await loadConfig(file, environmentFor(file), load), flags);
  const env = environmentFor(file);
  // Catch errors before reading the config, since that imports outside adapters and runs their code.
  catchAdapterErrors(createLog("error"));
  const source: Sandbox =
    file === undefined
      ? await startSimulators()
      : { config: await loadConfig(file, env, load), close: async () => {} };
  const config = withFlags(source.config, flags);
  const log = createLog(config.logLevel);

  const storeFile = file ? undefined : SANDBOX_STORE_FILE;
  const gateway = await Gateway.start({ config, readConfig, env, log, storeFile });
  const sandboxKey = file ? undefined : await prepareSandbox(gateway.node);
  allowReloads(gateway);
  log.info("listening", { url: gateway.url });
  process.stdout.write(banner(gateway.url, config, env, sandboxKey));

  log.info("stopping", { signal: await stopAsked });
  await gateway.stop();
  await source.close();
  log.info("stopped");
}
