import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Redis } from "ioredis";
import { freePort } from "../../chaos/free-port.js";
import { until } from "../../src/testing/until.js";
import { closing } from "./gateway.js";
import { onPath } from "./needs.js";

export const hasRedis = () => onPath("redis-server");

/** A Redis of the test's own on loopback, set to lose nothing. `settings` gives further arguments for its port. */
export async function startRedis(settings = (_port) => []) {
  const dir = mkdtempSync(join(tmpdir(), "worldgate-redis-"));
  const port = await freePort();
  const base = { bind: "127.0.0.1", port, dir, save: "", appendonly: "yes", appendfsync: "always" };
  const args = [...Object.entries(base).flatMap(([name, value]) => [`--${name}`, value]), ...settings(port)];
  let child: ChildProcess;
  const redis = {
    port,
    url: `redis://127.0.0.1:${port}`,
    dir,
    /** Starts it again, with its data. */
    async start() {
      child = spawn("redis-server", args.map(String));
      let output = "";
      child.stdout.on("data", (chunk) => {
        output += chunk;
      });
      await until("Redis to start", () => /ready to accept/i.test(output) || child.exitCode !== null);
      if (child.exitCode !== null) throw new Error(`Redis did not start:\n${output}`);
    },
    /** Runs one command, as an operator would. */
    command: async (...command) => (await redis.commands([command]))[0],
    /** Runs many commands on one connection. */
    commands(commands) {
      const client = new Redis(redis.url, { retryStrategy: () => null });
      return Promise.all(commands.map((command) => client.call(...command))).finally(() =>
        client.disconnect(),
      );
    },
    /** Removes its files, while it is down. */
    wipe() {
      for (const name of readdirSync(dir)) rmSync(join(dir, name), { recursive: true });
    },
    signal: (name) => child.kill(name),
    async kill() {
      if (child.kill("SIGKILL")) await once(child, "exit");
    },
    async close() {
      await redis.kill();
      rmSync(dir, { recursive: true, force: true });
    },
  };
  await closing(redis).start();
  return redis;
}

/** A sentinel of the test's own, which watches `master` under the name "gate". */
export async function startSentinel(master, lines = []) {
  const dir = mkdtempSync(join(tmpdir(), "worldgate-sentinel-"));
  const port = await freePort();
  const watching = [
    `monitor gate 127.0.0.1 ${master.port} 1`,
    "down-after-milliseconds gate 1000",
    "failover-timeout gate 2000",
  ];
  const config = [
    "bind 127.0.0.1",
    `port ${port}`,
    `dir ${dir}`,
    ...watching.map((line) => `sentinel ${line}`),
    ...lines,
  ];
  writeFileSync(join(dir, "sentinel.conf"), config.join("\n"));
  const child = spawn("redis-sentinel", [join(dir, "sentinel.conf")]);
  const sentinel = closing({
    port,
    output: "",
    async close() {
      if (child.kill("SIGKILL")) await once(child, "exit");
      rmSync(dir, { recursive: true, force: true });
    },
  });
  child.stdout.on("data", (chunk) => {
    sentinel.output += chunk;
  });
  await until("the sentinel to start", () => sentinel.output.includes("+monitor"));
  return sentinel;
}

/** For `describe.each`: each store's name, and how to get the config keys that choose a new one. */
export const bothStores = () => [
  ["SQLite", async () => ({})],
  ...(hasRedis() ? [["Redis", async () => ({ store: (await startRedis()).url })]] : []),
];
