import type { ChainableCommander } from "ioredis";
import { SetupError } from "../../common/setup-error.js";
import { messageOf } from "../../model/errors.js";
import type { RecordsAccess } from "../records-access.js";
import { connectRedis } from "./connection.js";
import { KEYS } from "./keys.js";

const TIMEOUT_MS = 5000;

/** A transaction resolves even if one of its commands failed. */
async function run(transaction: ChainableCommander): Promise<unknown[]> {
  const replies = (await transaction.exec()) ?? [];
  for (const [error] of replies) if (error) throw error;
  return replies.map(([, reply]) => reply);
}

export async function accessRedisRecords(url: string): Promise<RecordsAccess> {
  const redis = await connectRedis(url, TIMEOUT_MS).catch((error: unknown) => {
    throw new SetupError(messageOf(error));
  });
  return {
    get: async (collection, key) => (await redis.hget(KEYS.records + collection, key)) ?? undefined,
    all: async (collection) => new Map(Object.entries(await redis.hgetall(KEYS.records + collection))),
    async putIfAbsent(collection, key, value): Promise<string> {
      const [records, order] = [KEYS.records + collection, KEYS.order + collection];
      const replies = await run(
        redis.multi().hsetnx(records, key, value).zadd(order, 0, key).hget(records, key),
      );
      return String(replies.at(-1));
    },
    async write({ collection, key, value }): Promise<void> {
      const [records, order] = [KEYS.records + collection, KEYS.order + collection];
      await run(
        value === undefined
          ? redis.multi().hdel(records, key).zrem(order, key)
          : redis.multi().hset(records, key, value).zadd(order, 0, key),
      );
    },
    close: async () => redis.disconnect(),
  };
}
