import { isIP } from "node:net";
import { Redis } from "ioredis";
import { SetupError } from "../../common/setup-error.js";
import { messageOf } from "../../model/errors.js";
import { describeRedis, parseRedisUrl } from "./address.js";
import { SCRIPTS, type ScriptName } from "./scripts.js";

const CONNECT_TIMEOUT_MS = 3000;
const OLDEST_VERSION = [6, 2] as const;
const WRONG_SETUP = /^(WRONGPASS|NOAUTH|ERR AUTH|ERR DB index|ERR invalid password)/;
const FORBIDDEN = /^NOPERM|user executing the script|ACL failure/;
const NEEDED_RIGHTS = "~worldgate:* &worldgate:* +@all -@dangerous +info";
const BAD_CERTIFICATE = /CERT|SELF_SIGNED|UNABLE_TO_VERIFY/;

export type Argument = string | number;

/**
 * One connection that neither queues nor reconnects: what was sent on a broken one has an unknown
 * outcome, and must never be sent again. Throws `SetupError` where trying again cannot help.
 */
export async function connectRedis(url: string, timeoutMs: number): Promise<Redis> {
  const { secure, shown: _, ...server } = parseRedisUrl(url);
  const redis = new Redis({
    ...server,
    // It would wait without end for a server that is loading its data.
    enableReadyCheck: false,
    lazyConnect: true,
    enableOfflineQueue: false,
    maxRetriesPerRequest: 0,
    retryStrategy: () => null,
    connectTimeout: CONNECT_TIMEOUT_MS,
    commandTimeout: timeoutMs,
    // Hosted services route by the name in the handshake. An address may not stand there.
    ...(secure && { tls: isIP(server.host) ? {} : { servername: server.host } }),
  });
  let cause: unknown;
  redis.on("error", (error) => {
    cause ??= error;
  });
  try {
    await redis.connect();
    if (cause) throw cause;
  } catch (error) {
    redis.disconnect();
    throw explain(cause ?? error, url);
  }
  for (const [name, lua] of Object.entries(SCRIPTS))
    redis.defineCommand(`wg_${name}`, { lua, numberOfKeys: 0 });
  return redis;
}

/** Words a failure for the host, leaving out the command, whose arguments may be private. */
export function explain(error: unknown, url: string): Error {
  if (error instanceof SetupError) return error;
  const cause = messageOf(error).replace(/\.?( script: .*)?$/, "");
  if (WRONG_SETUP.test(cause)) {
    return new SetupError(
      `${describeRedis(url)} refused the login (${cause}). Check the user, password and database in its URL.`,
    );
  }
  if (FORBIDDEN.test(cause)) {
    return new SetupError(
      `${describeRedis(url)} does not allow this user enough (${cause}). Give it: ${NEEDED_RIGHTS}`,
    );
  }
  if (error instanceof Error && "code" in error && BAD_CERTIFICATE.test(String(error.code))) {
    return new SetupError(
      `The certificate of ${describeRedis(url)} was refused (${cause}). For a private CA, set NODE_EXTRA_CA_CERTS.`,
    );
  }
  return new Error(`${describeRedis(url)} cannot be used: ${cause}`);
}

export function runScript<T>(redis: Redis, name: ScriptName, args: readonly Argument[]): Promise<T> {
  // `defineCommand` adds these methods at run time. The list goes as one argument, since it can be long.
  const defined = redis as unknown as Record<`wg_${ScriptName}`, (args: readonly Argument[]) => Promise<T>>;
  return defined[`wg_${name}`](args);
}

/** Refuses a server that is too old, and returns a warning for each setting that could lose data. */
export async function inspectServer(redis: Redis): Promise<string[]> {
  const lines = (await redis.info()).split(/\r?\n/);
  const info = (name: string): string | undefined =>
    lines.find((line) => line.startsWith(`${name}:`))?.slice(name.length + 1);
  const [major = Infinity, minor = 0] = info("redis_version")?.split(".").map(Number) ?? [];
  if (major < OLDEST_VERSION[0] || (major === OLDEST_VERSION[0] && minor < OLDEST_VERSION[1])) {
    throw new SetupError(
      `Worldgate needs Redis ${OLDEST_VERSION.join(".")} or later, and this is ${info("redis_version")}.`,
    );
  }
  if (info("cluster_enabled") === "1") {
    throw new SetupError("Worldgate needs a single Redis server, and this one is part of a Redis Cluster.");
  }
  // Hosted services often disable CONFIG.
  const fsync = await redis.call("CONFIG", "GET", "appendfsync").then(
    (reply) => Object.values(reply as object).at(-1),
    () => undefined,
  );
  const policy = info("maxmemory_policy") ?? "noeviction";
  const warnings: string[] = [];
  if (policy !== "noeviction")
    warnings.push(`maxmemory-policy is ${policy}, so Redis may evict data; set noeviction`);
  if (info("aof_enabled") === "0")
    warnings.push("appendonly is off, so a restart of Redis loses data; turn it on");
  else if (fsync === undefined)
    warnings.push("appendfsync cannot be read; unless it is always, a power cut loses data");
  else if (fsync !== "always")
    warnings.push(`appendfsync is ${fsync}, so a power cut loses the latest commits; set always`);
  return warnings;
}
