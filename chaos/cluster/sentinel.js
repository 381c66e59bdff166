import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Redis } from "ioredis";
import { freePort } from "../free-port.js";
import { launch } from "../processes.js";
import { pause, until } from "../waiting.js";
import { HOST, launchRedis } from "./redis.js";

const NAME = "chaos";
const SENTINELS = 3;
const QUORUM = 2;
/**
 * A sentinel can take a second to reach a master that it has just promoted. With less patience it fails that one
 * over too, while it is taking writes, and the checks forgive no lost write.
 */
const DOWN_AFTER_MS = 2500;

/** Runs one command on a connection of its own. Undefined if that fails. */
async function ask(port, ...command) {
  const client = new Redis({ host: HOST, port, retryStrategy: () => null }).on("error", () => {});
  return client
    .call(...command)
    .catch(() => undefined)
    .finally(() => client.disconnect());
}

/** A master and a replica of the run's own, watched by three sentinels. */
export function redisWithSentinels({ folder, signal, fail }) {
  const servers = [];
  const sentinels = [];
  const poll = (condition) => until(signal, async () => (await condition()) || pause(100, signal));

  async function startServer(server, master) {
    const more = ["--repl-diskless-sync-delay", 0, ...(master ? ["--replicaof", HOST, master.port] : [])];
    server.process = launchRedis({ ...server, fail, more });
    await until(signal, () => server.process.ready);
    if (master) await poll(async () => (await ask(server.port, "INFO"))?.includes("master_link_status:up"));
  }

  async function startSentinel(name, master) {
    const [port, file] = [await freePort(), join(folder, `${name}.conf`)];
    const watching = [
      `monitor ${NAME} ${HOST} ${master.port} ${QUORUM}`,
      `down-after-milliseconds ${NAME} ${DOWN_AFTER_MS}`,
      `failover-timeout ${NAME} 2000`,
    ];
    writeFileSync(
      file,
      [`bind ${HOST}`, `port ${port}`, `dir ${folder}`, ...watching.map((line) => `sentinel ${line}`)].join(
        "\n",
      ),
    );
    const logFile = join(folder, `${name}.log`);
    const process = launch({
      name,
      command: "redis-sentinel",
      args: [file],
      banner: /\+monitor/,
      logFile,
      fail,
    });
    sentinels.push({ port, process });
    await until(signal, () => process.ready);
  }

  /** The master, once all the sentinels name the same one. */
  const agreedMaster = () =>
    poll(async () => {
      const named = await Promise.all(
        sentinels.map(({ port }) => ask(port, "SENTINEL", "GET-MASTER-ADDR-BY-NAME", NAME)),
      );
      return servers.find(
        ({ port, process }) => process.ready && named.every((address) => Number(address?.[1]) === port),
      );
    });

  return {
    url: () => `redis+sentinel://${sentinels.map(({ port }) => `${HOST}:${port}`)}/${NAME}`,
    async start() {
      for (const name of ["redis-1", "redis-2"]) {
        const server = { port: await freePort(), folder: join(folder, name) };
        mkdirSync(server.folder);
        servers.push(server);
        await startServer(server, servers.length > 1 && servers[0]);
      }
      for (let n = 1; n <= SENTINELS; n++) await startSentinel(`sentinel-${n}`, servers[0]);
    },
    /** Kills the master, waits for the sentinels to promote the replica, and brings it back as the new replica. */
    async failOver() {
      const old = await agreedMaster();
      await old.process.kill();
      await startServer(old, await agreedMaster());
    },
    async cutConnections(type) {
      await ask((await agreedMaster()).port, "CLIENT", "KILL", "TYPE", type);
    },
    /** The id of the gap that the log last jumped to. */
    async lastJump() {
      const [epoch, position] = await ask(
        (await agreedMaster()).port,
        "HMGET",
        "worldgate:meta",
        "epoch",
        "skippedTo",
      );
      return `evt_${epoch}_${Number(position).toString(36).padStart(8, "0")}`;
    },
    kill: () => Promise.all([...sentinels, ...servers].map(({ process }) => process?.kill())),
  };
}
