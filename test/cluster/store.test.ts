import { describe } from "vitest";
import { openRedisStore } from "../../src/store/redis/index.js";
import { hasRedis, startRedis } from "../support/redis.js";
import { storeSuite } from "../support/store-suite.js";

describe.runIf(hasRedis())("the Redis store", () => {
  storeSuite(async () => {
    const { url } = await startRedis();
    return () => openRedisStore(url, { leaseMs: 20_000 });
  });
});
