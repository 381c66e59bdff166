import { randomBytes } from "node:crypto";
import type { Redis } from "ioredis";
import { SetupError } from "../../common/setup-error.js";
import { type KeyRange, LAST_KEY, type LogBounds, type Store, type StoredEvent } from "../store.js";
import { describeRedis } from "./address.js";
import { type Argument, connectRedis, explain, inspectServer, runScript } from "./connection.js";
import { headOf, type StreamEntry, toEvent } from "./entries.js";
import { FORMAT, KEYS } from "./keys.js";
import { Membership } from "./membership.js";

// Redis serves nobody else while a script runs.
const TRIM_SLICE = 500;

interface RedisOptions {
  leaseMs: number;
  /** The token of this node's last membership. */
  succeeds?: number | undefined;
  /** Hears of each server setting that could lose data. */
  warn?: ((warning: string) => void) | undefined;
}

async function openLayout(commands: Redis, url: string): Promise<string> {
  const [epoch, format, migrating] = await runScript<[string, string, string | null]>(commands, "create", [
    randomBytes(6).toString("hex"),
    FORMAT,
  ]);
  if (Number(format) > FORMAT) {
    throw new SetupError(
      `${describeRedis(url)} has format ${format}, and this Worldgate reads up to format ${FORMAT}. ` +
        "Upgrade Worldgate. Nothing was changed.",
    );
  }
  if (migrating) {
    throw new SetupError(
      `${describeRedis(url)} holds an unfinished copy. Let "worldgate migrate" end, or run it again.`,
    );
  }
  return epoch;
}

/** Joins the nodes that share a Redis. The store works for as long as `peers.lost` has not aborted. */
export async function openRedisStore(url: string, { leaseMs, succeeds, warn }: RedisOptions): Promise<Store> {
  const commands = await connectRedis(url, leaseMs);
  let subscriber: Redis | undefined;
  try {
    for (const warning of await inspectServer(commands)) warn?.(warning);
    const epoch = await openLayout(commands, url);
    subscriber = await connectRedis(url, leaseMs);
    return storeOn(
      commands,
      epoch,
      await Membership.join({ commands, subscriber, epoch, leaseMs, succeeds }),
    );
  } catch (error) {
    commands.disconnect();
    subscriber?.disconnect();
    throw explain(error, url);
  }
}

function rangeOf({ prefix = "", after, reverse }: KeyRange): Argument[] {
  const last = prefix + LAST_KEY;
  if (reverse)
    return ["ZREVRANGEBYLEX", after !== undefined && after < last ? `(${after}` : `[${last}`, `[${prefix}`];
  return ["ZRANGEBYLEX", after !== undefined && after >= prefix ? `(${after}` : `[${prefix}`, `[${last}`];
}

function storeOn(redis: Redis, epoch: string, peers: Membership): Store {
  const finite = (value: number): number => Math.min(value, Number.MAX_SAFE_INTEGER);
  return {
    epoch,
    peers,
    close: () => peers.leave(),
    get: async (collection, key) =>
      (await peers.guarded(redis.hget(KEYS.records + collection, key))) ?? undefined,
    putIfAbsent: (collection, key, value) => peers.fenced("putIfAbsent", [collection, key, value]),
    trimEvents: ({ beforeMs, keepAfter, maxBytes }) =>
      peers.fenced("trim", [TRIM_SLICE, finite(beforeMs), finite(keepAfter), finite(maxBytes)]),

    async commit(events, writes): Promise<number> {
      const bodies = events.map(({ body }) => body);
      const bytes = bodies.reduce((sum, body) => sum + Buffer.byteLength(body), 0);
      const args: Argument[] = [peers.channels.appends, events.length, bytes];
      for (const [index, event] of events.entries()) args.push(headOf(event), bodies[index] as string);
      for (const { collection, key, value = "" } of writes) args.push(collection, key, value);
      return Number(await peers.fenced("commit", args));
    },

    async readEvents(afterSeq, limit): Promise<StoredEvent[]> {
      const entries = runScript<StreamEntry[]>(redis, "read", [`${afterSeq + 1}-0`, limit]);
      return (await peers.guarded(entries)).map(toEvent);
    },

    async bounds(): Promise<LogBounds> {
      const [first, head, bytes] = await peers.guarded(
        runScript<[string, string, string]>(redis, "bounds", []),
      );
      return {
        oldest: first ? Number.parseInt(first, 10) : Number(head) + 1,
        head: Number(head),
        bytes: Number(bytes),
      };
    },

    async list(collection, range): Promise<{ key: string; value: string }[]> {
      const args = [collection, ...rangeOf(range), range.limit];
      const rows = await peers.guarded(runScript<[string, string][]>(redis, "list", args));
      return rows.map(([key, value]) => ({ key, value }));
    },
  };
}
