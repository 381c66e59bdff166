import { join } from "node:path";
import { Redis } from "ioredis";
import { freePort } from "../free-port.js";
import { launch } from "../processes.js";
import { until } from "../waiting.js";
import { LEASES } from "./witness.js";

export const HOST = "127.0.0.1";
const SETTINGS = {
  bind: HOST,
  save: "",
  appendonly: "yes",
  appendfsync: "always",
  // A rewrite forks a process, which would outlive a kill.
  "auto-aof-rewrite-percentage": 0,
};

export function launchRedis({ port, folder, fail, more = [] }) {
  const settings = Object.entries({ ...SETTINGS, port, dir: folder });
  return launch({
    name: "redis-server",
    command: "redis-server",
    args: [...settings.flatMap(([name, value]) => [`--${name}`, value]), ...more].map(String),
    banner: /ready to accept/i,
    logFile: join(folder, "redis.log"),
    fail,
  });
}

/** A Redis of the run's own. `port()` is undefined until `witness` is watching, so no node acts unseen. */
export function privateRedis({ folder, witness, signal, fail }) {
  let server;
  let monitor;
  let watchedPort;

  async function watch(port) {
    const client = new Redis({ host: HOST, port, retryStrategy: () => null }).on("error", fail);
    try {
      const leases = await client.zrange(LEASES, 0, -1, "WITHSCORES");
      witness.resume(await client.acl("CAT", "write"), leases.flat());
      monitor = await client.monitor();
    } finally {
      client.disconnect();
    }
    monitor.on("monitor", witness.see).on("error", () => {});
    monitor.on("end", () => watchedPort === port && fail(new Error("Redis dropped the run's MONITOR.")));
    watchedPort = port;
  }

  return {
    port: () => watchedPort,
    /** Starts it from its append-only file, if there is one. */
    async start() {
      const port = await freePort();
      server = launchRedis({ port, folder, fail });
      await until(signal, () => server.ready);
      await watch(port);
    },
    async kill() {
      watchedPort = undefined;
      await server?.kill();
      monitor?.disconnect();
    },
  };
}
