import { createLog } from "../common/log.js";
import { configFileFor } from "./find-config.js";
import { catchAdapterErrors } from "./outside/containment.js";
import { RELOAD_SIGNALS, STOP_SIGNALS } from "./signals.js";
import { type ServeFlags, startGateway } from "./start.js";

/** Runs the gateway until a signal asks it to stop, then stops it cleanly. */
export async function serve(flags: ServeFlags): Promise<void> {
  // Keep the handlers installed: the terminal and npm each send Ctrl-C, and the second must not cut the shutdown
  // short.
  const stopAsked = new Promise<string>((stop) => {
    for (const signal of STOP_SIGNALS) process.on(signal, stop);
  });
  // A start that fails is reported below.
  const reload = (): void =>
    void starting.then(
      ({ gateway }) => gateway.reload(),
      () => {},
    );
  // Install the handler before starting, since an unhandled SIGHUP ends the process.
  if (configFileFor(flags) !== undefined) for (const signal of RELOAD_SIGNALS) process.on(signal, reload);
  // Catch errors before reading the config, since that imports outside adapters and runs their code.
  catchAdapterErrors(createLog("error"));
  const starting = startGateway(flags, reload);
  const { log, banner, stop } = await starting;
  process.stdout.write(banner);

  log.info("stopping", { signal: await stopAsked });
  await stop();
  log.info("stopped");
}
