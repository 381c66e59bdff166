import { randomBytes } from "node:crypto";
import type { Redis } from "ioredis";
import type { Log } from "../../common/log.js";
import { Serial } from "../../common/serial.js";
import { SetupError } from "../../common/setup-error.js";
import { runInfo, toPage, toRows } from "../rows.js";
import {
  ANY_KIND,
  type KeyRange,
  LAST_KEY,
  type LogBounds,
  type LogPage,
  type RowInfo,
  type Store,
} from "../store.js";
import { describeRedis } from "./address.js";
import {
  type Argument,
  connectRedis,
  explain,
  inspectServer,
  recordArguments,
  runScript,
} from "./connection.js";
import { idOf, rowArguments, type StreamEntry, toEvent, toHeader, toRun } from "./entries.js";
import { History } from "./history.js";
import { FORMAT, KEYS } from "./keys.js";
import { Membership } from "./membership.js";
import type { ScriptName } from "./scripts.js";
import { upgrade } from "./upgrade.js";

interface RedisOptions {
  leaseMs: number;
  /** The token of this node's last membership. */
  succeeds?: number | undefined;
  /** Hears of each server setting that could lose data. */
  warn?: ((warning: string) => void) | undefined;
  log?: Log | undefined;
  /** Where the node keeps how far it has seen the store get. */
  historyFile?: string | undefined;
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
export async function openRedisStore(url: string, options: RedisOptions): Promise<Store> {
  const { leaseMs, succeeds, warn, log, historyFile } = options;
  const commands = await connectRedis(url, leaseMs);
  let subscriber: Redis | undefined;
  try {
    const server = await inspectServer(commands);
    for (const warning of server.warnings) warn?.(warning);
    const epoch = await openLayout(commands, url);
    subscriber = await connectRedis(url, leaseMs);
    const history = new History(epoch, historyFile);
    const joining = { url, commands, subscriber, server, epoch, history, leaseMs, succeeds, log };
    return storeOn(epoch, await Membership.join(joining), history);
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

function storeOn(epoch: string, peers: Membership, history: History): Store {
  const read = <T>(name: ScriptName, args: Argument[], collections?: string[]): Promise<T> =>
    peers.link.run(({ commands }) => runScript<T>(commands, name, args, collections));
  // Redis remembers only a node's last commit, by which it knows one that is sent again.
  const commits = new Serial();
  let commitsMade = 0;

  return {
    epoch,
    peers,
    close: () => peers.leave(),
    get: async (collection, key) =>
      (await peers.link.run(({ commands }) => commands.hget(KEYS.records + collection, key))) ?? undefined,
    putIfAbsent: (collection, key, value) =>
      commits.run("", () => peers.fenced("putIfAbsent", [key, value], [collection])),
    dropRows: (lane, rows, losses) =>
      peers.fenced("dropRows", [
        lane,
        JSON.stringify(losses),
        ...rows.flatMap(({ seq, bytes }) => [idOf(seq), bytes]),
      ]),

    async commit(events, writes): Promise<number> {
      const rows = rowArguments(toRows(events, (_event, index) => index + 1));
      const records = recordArguments(writes);
      const args = [
        peers.channels.appends,
        ++commitsMade,
        events.length,
        rows.length,
        ...rows.flat(),
        ...records.args,
      ];
      const reply = await commits.run("", () => peers.fenced<string[]>("commit", args, records.collections));
      const [head = 0, allCommits] = reply.map(Number);
      history.note(head, allCommits);
      return head;
    },

    async readLog(afterSeq, limit, lanes): Promise<LogPage> {
      type Reply = [StreamEntry[], StreamEntry[], string, string, string];
      const [lasting, runs, upTo, losses, skippedTo] = await read<Reply>("read", [afterSeq, limit, lanes]);
      history.note(Number(upTo));
      const found = { lasting: lasting.map(toEvent), runs: runs.map(toRun), upTo: Number(upTo), losses };
      const page = toPage(found, afterSeq, limit);
      if (Number(skippedTo) > (page.losses[ANY_KIND] ?? 0)) page.losses[ANY_KIND] = Number(skippedTo);
      return page;
    },

    async listRows(lane, { after, reverse = false, limit }): Promise<RowInfo[]> {
      const args = [lane, idOf(Math.max(0, reverse ? after - 1 : after + 1)), limit, String(reverse)];
      const rows = await read<[string, string, number][]>("listRows", args);
      return rows.map(([id, headers, bytes]) => {
        const seq = Number.parseInt(id, 10);
        return lane === "passing"
          ? runInfo({ seq, headers }, bytes)
          : { seq, bytes, events: [toHeader(seq, headers)] };
      });
    },

    async bounds(): Promise<LogBounds> {
      const found = await read<string[]>("bounds", []);
      const [oldest = 1, head = 0, bytes = 0, passingBytes = 0] = found.map(Number);
      history.note(head);
      return { oldest, head, bytes, passingBytes };
    },

    async list(collection, range): Promise<{ key: string; value: string }[]> {
      const rows = await read<[string, string][]>("list", [...rangeOf(range), range.limit], [collection]);
      return rows.map(([key, value]) => ({ key, value }));
    },
  };
}
