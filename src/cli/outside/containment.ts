import { AsyncLocalStorage } from "node:async_hooks";
import type { Adapter, Commands, Driver } from "../../adapter/define.js";
import type { Log } from "../../common/log.js";

type Crash = (error: unknown) => void;

// Tracking slows every promise a little, and starts only when an outside adapter first runs.
const crashHandler = new AsyncLocalStorage<Crash>();
const adapterModules = new Set<string>([new URL("../../../adapters/", import.meta.url).href]);

function traceCommands(commands: Commands<unknown>, crash: Crash): Commands<unknown> {
  return Object.fromEntries(
    Object.entries(commands).map(([name, command]) => [name, traceCalls(command, crash)]),
  );
}

/** Wraps an object so that uncaught errors from its methods, or from work that they start, go to `crash`. */
function traceCalls<T extends object>(target: T, crash: Crash): T {
  // The proxy's target is an empty object, since a proxy may not return different values for a frozen target.
  return new Proxy({} as T, {
    get(_empty, key): unknown {
      const value: unknown = Reflect.get(target, key);
      if (key === "commands" && value) return traceCommands(value as Commands<unknown>, crash);
      if (typeof value !== "function") return value;
      const call = (...args: unknown[]): unknown => crashHandler.run(crash, () => value.apply(target, args));
      if (key !== "discoverCommands") return call;
      return async (...args: unknown[]) => traceCommands((await call(...args)) as Commands<unknown>, crash);
    },
  });
}

/** Wraps an outside adapter so that whatever it leaves uncaught can be traced to its world. */
export function contain(adapter: Adapter, moduleUrl: string): Adapter {
  adapterModules.add(moduleUrl);
  return {
    ...adapter,
    async create(world): Promise<Driver<unknown>> {
      const driver = await crashHandler.run(world.crash, () => adapter.create(world));
      return driver && traceCalls(driver, world.crash);
    },
  };
}

/**
 * Makes an uncaught error end only the world whose adapter caused it. One that cannot be traced to a
 * world is logged, and ends the process only if it broke off the gateway's own code midway.
 */
export function catchAdapterErrors(log: Log): void {
  const onUncaught = (error: unknown, interrupted: boolean): void => {
    const crash = crashHandler.getStore();
    const stack = error instanceof Error ? (error.stack ?? "") : "";
    // The message stays out of the log: without a world, we do not know which secrets to remove.
    const at = stack.match(/^\s+at .*/gm)?.map((line) => line.trim());
    if (crash) {
      // Leave the adapter's async context, so that errors during the restart are not attributed to the crashed run.
      crashHandler.exit(() => crash(error));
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
