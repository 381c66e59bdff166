import { randomBytes } from "node:crypto";
import type { Redis } from "ioredis";
import { SetupError } from "../../common/setup-error.js";
import { runInfo, toPage, toRows } from "../rows.js";
import { type KeyRange, LAST_KEY, type LogBounds, type LogPage, type RowInfo, type Store } from "../store.js";
import { describeRedis } from "./address.js";
import { type Argument, connectRedis, explain, inspectServer, runScript } from "./connection.js";
import { idOf, rowArguments, type StreamEntry, toEvent, toHeader, toRun } from "./entries.js";
import { FORMAT, KEYS } from "./keys.js";
import { Membership } from "./membership.js";
import { upgrade } from "./upgrade.js";

const STREAMS = { lasting: KEYS.log, passing: KEYS.runs };

interface RedisOptions {
  leaseMs: number;
  /** The token of this node's last membership. */
  succeeds?: number | undefined;
  /** Hears of each server setting that could lose data. */
  warn?: ((warning: string) => void) | undefined;
}

async function openLayout(commands: Redis, url: string): Promise<string> {
  const [epoch, format, migrating, upgradedTo] = await runScript<[string, ...(string | null)[]]>(
    commands,
    "create",
    [randomBytes(6).toString("hex"), FORMAT],
  );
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
  if (Number(format) < FORMAT || upgradedTo) await upgrade(commands);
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
  return {
    epoch,
    peers,
    close: () => peers.leave(),
    get: async (collection, key) =>
      (await peers.guarded(redis.hget(KEYS.records + collection, key))) ?? undefined,
    putIfAbsent: (collection, key, value) => peers.fenced("putIfAbsent", [collection, key, value]),
    dropRows: (lane, rows, losses) =>
      peers.fenced("dropRows", [
        STREAMS[lane],
        JSON.stringify(losses),
        ...rows.flatMap(({ seq, bytes }) => [idOf(seq), bytes]),
      ]),

    async commit(events, writes): Promise<number> {
      const rows = rowArguments(toRows(events, (_event, index) => index + 1));
      const args: Argument[] = [peers.channels.appends, events.length, rows.length, ...rows.flat()];
      for (const { collection, key, value = "" } of writes) args.push(collection, key, value);
      return Number(await peers.fenced("commit", args));
    },

    async readLog(afterSeq, limit, lanes): Promise<LogPage> {
      const [lasting, runs, upTo, losses] = await peers.guarded(
        runScript<[StreamEntry[], StreamEntry[], string, string]>(redis, "read", [afterSeq, limit, lanes]),
      );
      const read = { lasting: lasting.map(toEvent), runs: runs.map(toRun), upTo: Number(upTo), losses };
      return toPage(read, afterSeq, limit);
    },

    async listRows(lane, { after, reverse = false, limit }): Promise<RowInfo[]> {
      const args = [
        STREAMS[lane],
        idOf(Math.max(0, reverse ? after - 1 : after + 1)),
        limit,
        String(reverse),
      ];
      const rows = await peers.guarded(runScript<[string, string, number][]>(redis, "listRows", args));
      return rows.map(([id, headers, bytes]) => {
        const seq = Number.parseInt(id, 10);
        return lane === "passing"
          ? runInfo({ seq, headers }, bytes)
          : { seq, bytes, events: [toHeader(seq, headers)] };
      });
    },

    async bounds(): Promise<LogBounds> {
      const found = await peers.guarded(runScript<string[]>(redis, "bounds", []));
      const [oldest = 1, head = 0, bytes = 0, passingBytes = 0] = found.map(Number);
      return { oldest, head, bytes, passingBytes };
    },

    async list(collection, range): Promise<{ key: string; value: string }[]> {
      const args = [collection, ...rangeOf(range), range.limit];
      const rows = await peers.guarded(runScript<[string, string][]>(redis, "list", args));
      return rows.map(([key, value]) => ({ key, value }));
    },
  };
}
