import { AsyncLocalStorage } from "node:async_hooks";
import type { Adapter, Commands, Driver } from "../../adapter/define.js";
import type { Log } from "../../common/log.js";

type Crash = (error: unknown) => void;

// Tracking slows every promise a little, and starts only when an outside adapter first runs.
const culprit = new AsyncLocalStorage<Crash>();
const adapterModules = new Set<string>([new URL("../../../adapters/", import.meta.url).href]);

function watchCommands(commands: Commands<unknown>, crash: Crash): Commands<unknown> {
  return Object.fromEntries(Object.entries(commands).map(([name, command]) => [name, watch(command, crash)]));
}

/** The object with each of its methods, and all that they go on to start, blamed on one world. */
function watch<T extends object>(target: T, crash: Crash): T {
  // The proxy stands on an empty object, since a frozen one may not be misrepresented.
  return new Proxy({} as T, {
    get(_empty, key): unknown {
      const value: unknown = Reflect.get(target, key);
      if (key === "commands" && value) return watchCommands(value as Commands<unknown>, crash);
      if (typeof value !== "function") return value;
      const call = (...args: unknown[]): unknown => culprit.run(crash, () => value.apply(target, args));
      if (key !== "discoverCommands") return call;
      return async (...args: unknown[]) => watchCommands((await call(...args)) as Commands<unknown>, crash);
    },
  });
}

/** Wraps an outside adapter so that whatever it leaves uncaught can be traced to its world. */
export function contain(adapter: Adapter, moduleUrl: string): Adapter {
  adapterModules.add(moduleUrl);
  return {
    ...adapter,
    async create(world): Promise<Driver<unknown>> {
      const driver = await culprit.run(world.crash, () => adapter.create(world));
      return driver && watch(driver, world.crash);
    },
  };
}

/**
 * Makes an uncaught error end only the world whose adapter caused it. One that cannot be traced to a
 * world is logged, and ends the process only if it broke off the gateway's own code midway.
 */
export function catchAdapterErrors(log: Log): void {
  const onUncaught = (error: unknown, interrupted: boolean): void => {
    const crash = culprit.getStore();
    const stack = error instanceof Error ? (error.stack ?? "") : "";
    // The message stays out of the log: without a world, we do not know which secrets to remove.
    const at = stack.match(/^\s+at .*/gm)?.map((line) => line.trim());
    if (crash) {
      // Outside the adapter's context, so that the restart is not blamed on this run.
      culprit.exit(() => crash(error));
    } else if ([...adapterModules].some((url) => stack.includes(url))) {
      log.error("an adapter threw outside any world", { at });
    } else if (interrupted) {
      log.error("the gateway hit a bug and must stop", { error });
      process.exit(1);
    } else {
      log.error("a failure was left unhandled", { at });
    }
  };
  process.on("uncaughtException", (error) => onUncaught(error, true));
  process.on("unhandledRejection", (error) => onUncaught(error, false));
}
