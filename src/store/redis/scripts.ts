import { KEYS } from "./keys.js";

export const FENCED = "FENCED";

// Redis's clock is the only one that leases are measured by.
const CLOCK = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local function holds(token)
  return tonumber(redis.call('ZSCORE', '${KEYS.leases}', token) or 0) > now
end`;

/** Starts every script that acts for a node, whose token is the first argument. */
const FENCE = `${CLOCK}
local token = ARGV[1]
if not holds(token) then return redis.error_reply('${FENCED} the lease has lapsed') end`;

/** Lua, so that each runs whole, with nothing in between. */
export const SCRIPTS = {
  // epoch, format
  create: `
redis.call('HSETNX', '${KEYS.meta}', 'epoch', ARGV[1])
redis.call('HSETNX', '${KEYS.meta}', 'format', ARGV[2])
return redis.call('HMGET', '${KEYS.meta}', 'epoch', 'format', 'migrating')`,

  // lease in ms, roster channel, the token of this node's last membership
  join: `${CLOCK}
redis.call('ZREM', '${KEYS.leases}', ARGV[3])
redis.call('ZREMRANGEBYSCORE', '${KEYS.leases}', '-inf', now)
for _, token in ipairs(redis.call('SMEMBERS', '${KEYS.leaving}')) do
  if not holds(token) then redis.call('SREM', '${KEYS.leaving}', token) end
end
local token = redis.call('HINCRBY', '${KEYS.meta}', 'token', 1)
redis.call('ZADD', '${KEYS.leases}', now + ARGV[1], token)
redis.call('PUBLISH', ARGV[2], '')
return token`,

  // token, lease in ms
  renew: `${FENCE}
redis.call('ZADD', '${KEYS.leases}', now + ARGV[2], token)`,

  // token
  roster: `${FENCE}
return {
  redis.call('ZRANGEBYSCORE', '${KEYS.leases}', now + 1, '+inf'),
  redis.call('SMEMBERS', '${KEYS.leaving}'),
  redis.call('HGET', '${KEYS.meta}', 'token'),
  redis.call('HGETALL', '${KEYS.owners}'),
}`,

  // token, roster channel, duties
  claim: `${FENCE}
local taken = {}
for i = 3, #ARGV do
  local owner = redis.call('HGET', '${KEYS.owners}', ARGV[i])
  if not owner or owner == token or not holds(owner) then
    redis.call('HSET', '${KEYS.owners}', ARGV[i], token)
    taken[#taken + 1] = ARGV[i]
  end
end
if #taken > 0 then redis.call('PUBLISH', ARGV[2], '') end
return taken`,

  // token, roster channel, duties
  release: `${FENCE}
for i = 3, #ARGV do
  if redis.call('HGET', '${KEYS.owners}', ARGV[i]) == token then redis.call('HDEL', '${KEYS.owners}', ARGV[i]) end
end
redis.call('PUBLISH', ARGV[2], '')`,

  // token, appends channel, how many events, their bytes, then for each event its head and body,
  // then for each record its collection, key and value, which is empty to delete it
  commit: `${FENCE}
local count = tonumber(ARGV[3])
local head = redis.call('HINCRBY', '${KEYS.meta}', 'head', count)
for n = 1, count do
  redis.call('XADD', '${KEYS.log}', string.format('%d-0', head - count + n), 'h', ARGV[3 + 2 * n], 'b', ARGV[4 + 2 * n])
end
for i = 5 + 2 * count, #ARGV, 3 do
  local records, order, key = '${KEYS.records}' .. ARGV[i], '${KEYS.order}' .. ARGV[i], ARGV[i + 1]
  if ARGV[i + 2] == '' then
    redis.call('HDEL', records, key)
    redis.call('ZREM', order, key)
  elseif redis.call('HSET', records, key, ARGV[i + 2]) == 1 then
    redis.call('ZADD', order, 0, key)
  end
end
if count > 0 then
  redis.call('HINCRBY', '${KEYS.meta}', 'bytes', ARGV[4])
  redis.call('PUBLISH', ARGV[2], string.format('%s %d', token, head))
end
return head`,

  // token, collection, key, value
  putIfAbsent: `${FENCE}
if redis.call('HSETNX', '${KEYS.records}' .. ARGV[2], ARGV[3], ARGV[4]) == 1 then
  redis.call('ZADD', '${KEYS.order}' .. ARGV[2], 0, ARGV[3])
end
return redis.call('HGET', '${KEYS.records}' .. ARGV[2], ARGV[3])`,

  // collection, ZRANGEBYLEX or its reverse, from, to, limit
  list: `
local rows = {}
for _, key in ipairs(redis.call(ARGV[2], '${KEYS.order}' .. ARGV[1], ARGV[3], ARGV[4], 'LIMIT', 0, ARGV[5])) do
  rows[#rows + 1] = { key, redis.call('HGET', '${KEYS.records}' .. ARGV[1], key) }
end
return rows`,

  bounds: `
local first = redis.call('XRANGE', '${KEYS.log}', '-', '+', 'COUNT', 1)[1]
local meta = redis.call('HMGET', '${KEYS.meta}', 'head', 'bytes')
return { first and first[1] or '', meta[1] or '0', meta[2] or '0' }`,

  // token, slice, before in ms, keep after, most bytes
  trim: `${FENCE}
local bytes = tonumber(redis.call('HGET', '${KEYS.meta}', 'bytes') or 0)
local freed, through = 0, nil
for _, entry in ipairs(redis.call('XRANGE', '${KEYS.log}', '-', '+', 'COUNT', ARGV[2])) do
  local seq, fields = tonumber(string.match(entry[1], '^%d+')), entry[2]
  local expired = tonumber(string.match(fields[2], '^%[(%d+)')) < tonumber(ARGV[3]) and seq <= tonumber(ARGV[4])
  if not expired and bytes - freed <= tonumber(ARGV[5]) then break end
  freed, through = freed + #fields[4], seq
end
if not through then return 0 end
redis.call('HSET', '${KEYS.meta}', 'bytes', string.format('%d', bytes - freed))
return redis.call('XTRIM', '${KEYS.log}', 'MINID', string.format('%d-0', through + 1))`,
} as const;

export type ScriptName = keyof typeof SCRIPTS;
