import { resolve } from "node:path";
import { createLog, type Log } from "../common/log.js";
import { Serial } from "../common/serial.js";
import type { Config } from "../config/config.js";
import { Gateway } from "../gateway/gateway.js";
import { messageOf } from "../model/errors.js";
import { loaderWithStandIns } from "./adapters.js";
import { banner } from "./banner.js";
import { environmentFor, findConfigFile, loadConfig } from "./find-config.js";
import { catchAdapterErrors } from "./outside/containment.js";
import { prepareSandbox, SANDBOX_STORE_FILE, type Sandbox, startSimulators } from "./sandbox.js";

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

/** Listens from now on, since an unheard SIGHUP ends the process. Reloads wait for the returned call. */
function reloadOnHangup(read: () => Promise<Config>): (gateway: Gateway, log: Log) => void {
  const serial = new Serial();
  let begin: (started: [Gateway, Log]) => void;
  const started = new Promise<[Gateway, Log]>((resolve) => {
    begin = resolve;
  });
  const reload = async (): Promise<void> => {
    const [gateway, log] = await started;
    const next = await read().catch((error: unknown) =>
      log.error("the config was not reloaded, and the old one stays", {
        problems: messageOf(error).split("\n"),
      }),
    );
    if (next)
      await gateway
        .reload(next)
        .catch((error: unknown) => log.error("the reload was cut short; send SIGHUP again", { error }));
  };
  process.on("SIGHUP", () => void serial.run("reload", reload));
  return (gateway, log) => begin([gateway, log]);
}

/** Runs the gateway until SIGTERM or SIGINT, then stops it cleanly. */
export async function serve(flags: ServeFlags): Promise<void> {
  // Listening stays on: a terminal and npm both pass on Ctrl-C, and the second must not cut the stop short.
  const stopAsked = new Promise<string>((stop) => process.on("SIGTERM", stop).on("SIGINT", stop));
  const file = flags.sandbox ? undefined : findConfigFile(flags.config);
  // A reload starts the world of an adapter that was slow to import.
  const load = loaderWithStandIns(() => process.emit("SIGHUP", "SIGHUP"));
  const allowReloads =
    file === undefined
      ? undefined
      : reloadOnHangup(async () => withFlags(await loadConfig(file, environmentFor(file), load), flags));
  const env = environmentFor(file);
  // Before the config, since reading it runs outside adapters' code.
  catchAdapterErrors(createLog("error"));
  const source: Sandbox =
    file === undefined
      ? await startSimulators()
      : { config: await loadConfig(file, env, load), close: async () => {} };
  const config = withFlags(source.config, flags);
  const log = createLog(config.logLevel);

  const gateway = await Gateway.start({ config, env, log, storeFile: file ? undefined : SANDBOX_STORE_FILE });
  const sandboxKey = file ? undefined : await prepareSandbox(gateway.node);
  allowReloads?.(gateway, log);
  log.info("listening", { url: gateway.url });
  process.stdout.write(banner(gateway.url, config, env, sandboxKey));

  log.info("stopping", { signal: await stopAsked });
  await gateway.stop();
  await source.close();
  log.info("stopped");
}
