import { isIP } from "node:net";
import { Redis } from "ioredis";
import { SetupError } from "../../common/setup-error.js";
import { messageOf } from "../../model/errors.js";
import type { Write } from "../store.js";
import { describeRedis, parseRedisUrl } from "./address.js";
import { KEYS, SCRIPT_KEYS } from "./keys.js";
import { PRELUDE, SCRIPTS, type ScriptName } from "./scripts.js";

const CONNECT_TIMEOUT_MS = 3000;
const SENTINEL_TIMEOUT_MS = 1000;
const FIXED_KEYS = SCRIPT_KEYS.map((name) => KEYS[name]);
const OLDEST_VERSION = [6, 2] as const;
const WRONG_SETUP = /(^|Last error: )(WRONGPASS|NOAUTH|ERR AUTH|ERR DB index|ERR invalid password)/;
const FORBIDDEN = /^NOPERM|user executing the script|ACL failure/;
const NEEDED_RIGHTS = "~worldgate:* &worldgate:* +@all -@dangerous +info";
const BAD_CERTIFICATE = /CERT|SELF_SIGNED|UNABLE_TO_VERIFY/;

export type Argument = string | number;

/**
 * One connection that neither queues nor reconnects: only its user knows what is safe to send again.
 * Throws `SetupError` where trying again cannot help.
 */
export async function connectRedis(url: string, timeoutMs: number): Promise<Redis> {
  const { secure, sentinel, shown: _, ...server } = parseRedisUrl(url);
  // Hosted services route by the name in the handshake. An address may not stand there.
  const tls = isIP(server.host) || sentinel ? {} : { servername: server.host };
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
    ...(secure && { tls }),
    ...(sentinel && {
      ...sentinel,
      sentinelRetryStrategy: () => null,
      sentinelCommandTimeout: SENTINEL_TIMEOUT_MS,
      // A replaced master goes on taking writes for a while, and they are all lost. This hangs up on it.
      failoverDetector: true,
      ...(secure && { sentinelTLS: {}, enableTLSForSentinelMode: true }),
    }),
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
    redis.defineCommand(`wg_${name}`, { lua: `${PRELUDE}\n${lua}` });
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

/** `collections` are those whose records the script may touch. It names them by their place in that list, from 1. */
export function runScript<T>(
  redis: Redis,
  name: ScriptName,
  args: readonly Argument[],
  collections: readonly string[] = [],
): Promise<T> {
  const keys = [...FIXED_KEYS, ...collections.flatMap((each) => [KEYS.records + each, KEYS.order + each])];
  // `defineCommand` adds these methods at run time. Each list goes as one argument, since it can be long.
  const defined = redis as unknown as Record<
    `wg_${ScriptName}`,
    (...lists: (readonly Argument[])[]) => Promise<T>
  >;
  return defined[`wg_${name}`]([keys.length], keys, args);
}

/** Records as a script takes them, three arguments for each, and the collections that they are in. */
export function recordArguments(writes: readonly Write[]): { args: Argument[]; collections: string[] } {
  const collections = [...new Set(writes.map(({ collection }) => collection))];
  const args = writes.flatMap(({ collection, key, value = "" }) => [
    collections.indexOf(collection) + 1,
    key,
    value,
  ]);
  return { args, collections };
}

export interface ServerFacts {
  /** Changes whenever the server restarts or another takes its place. */
  id: string;
  /** It syncs every write, and was never a replica, which may lag. So a restart of it loses nothing. */
  lossless: boolean;
  /** One for each setting that could lose data. */
  warnings: string[];
}

/** Refuses a server that is too old or of the wrong kind. */
export async function inspectServer(redis: Redis): Promise<ServerFacts> {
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
  // Until it has loaded, it does not report its settings truly.
  if (info("loading") === "1") throw new Error("it is still loading its data");
  if (info("role") === "slave") throw new Error("it is a replica, which takes no writes");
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
  // A promoted replica names the history that it once followed.
  const formerHistory = info("master_replid2")?.replace(/^0+$/, "") ?? "";
  const lossless = info("aof_enabled") === "1" && fsync === "always" && formerHistory === "";
  return { id: `${info("run_id")}${formerHistory}`, lossless, warnings };
}
