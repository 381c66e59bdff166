// Plain commands and not DUMP, whose bytes depend on the server's version.
const TYPES = {
  hash: {
    read: async (redis, key) => {
      const found = await redis.command("HGETALL", key);
      return Array.isArray(found) ? found.flat() : Object.entries(found).flat();
    },
    writes: (key, fields) => [["HSET", key, ...fields]],
  },
  zset: {
    read: async (redis, key) => (await redis.command("ZRANGE", key, 0, -1, "WITHSCORES")).flat(),
    writes: (key, membersAndScores) => [["ZADD", key, ...membersAndScores.toReversed()]],
  },
  stream: {
    read: (redis, key) => redis.command("XRANGE", key, "-", "+"),
    writes: (key, entries) => entries.map(([id, fields]) => ["XADD", key, id, ...fields]),
  },
};

export async function dumpRedis(redis) {
  const dump = {};
  for (const key of (await redis.command("KEYS", "*")).sort()) {
    const type = await redis.command("TYPE", key);
    dump[key] = { type, value: await TYPES[type].read(redis, key) };
  }
  return dump;
}

export async function restoreRedis(redis, dump) {
  for (const [key, { type, value }] of Object.entries(dump)) {
    for (const command of TYPES[type].writes(key, value)) await redis.command(...command);
  }
}
