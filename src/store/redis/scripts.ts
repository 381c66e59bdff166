import { MAX_READ_CHARS } from "../store.js";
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

// A full Redis refuses a script only at its first write, and never a removal. So this lets the small
// writes through that keep the nodes at work, without which nobody would trim the log.
const EVEN_WHEN_FULL = `redis.call('HDEL', '${KEYS.meta}', '')`;

// A few at a time, since an event can be large.
const ENTRIES = `
local function entries(from)
  local page, at = {}, 0
  return function()
    if at == #page then page, at = redis.call('XRANGE', '${KEYS.log}', from, '+', 'COUNT', 16), 0 end
    at = at + 1
    if page[at] then from = '(' .. page[at][1] end
    return page[at]
  end
end`;

/** Starts every script that acts for a copy, whose id is the first argument. */
const COPYING = `
if redis.call('HGET', '${KEYS.meta}', 'migrating') ~= ARGV[1] then
  return redis.error_reply('ERR another copy has taken over')
end`;

/** Lua, so that each runs whole, with nothing in between. */
export const SCRIPTS = {
  // epoch, format
  create: `
${EVEN_WHEN_FULL}
redis.call('HSETNX', '${KEYS.meta}', 'epoch', ARGV[1])
redis.call('HSETNX', '${KEYS.meta}', 'format', ARGV[2])
return redis.call('HMGET', '${KEYS.meta}', 'epoch', 'format', 'migrating')`,

  // lease in ms, roster channel, the token of this node's last membership, epoch
  join: `${CLOCK}
local meta = redis.call('HMGET', '${KEYS.meta}', 'epoch', 'migrating', 'token')
if meta[1] ~= ARGV[4] or meta[2] then return redis.error_reply('ERR the store was replaced meanwhile') end
redis.call('ZREM', '${KEYS.leases}', ARGV[3])
redis.call('ZREMRANGEBYSCORE', '${KEYS.leases}', '-inf', now)
for _, token in ipairs(redis.call('SMEMBERS', '${KEYS.leaving}')) do
  if not holds(token) then redis.call('SREM', '${KEYS.leaving}', token) end
end
-- From the clock, so that a Redis that has lost data does not hand out a token again.
local token = math.max(now, (meta[3] or 0) + 1)
redis.call('HSET', '${KEYS.meta}', 'token', token)
redis.call('ZADD', '${KEYS.leases}', now + ARGV[1], token)
redis.call('PUBLISH', ARGV[2], '')
return token`,

  // token, lease in ms
  renew: `${FENCE}
${EVEN_WHEN_FULL}
redis.call('ZADD', '${KEYS.leases}', now + ARGV[2], token)`,

  // token
  resign: `${FENCE}
${EVEN_WHEN_FULL}
redis.call('SADD', '${KEYS.leaving}', token)`,

  // token, roster channel
  leave: `${FENCE}
redis.call('ZREM', '${KEYS.leases}', token)
redis.call('PUBLISH', ARGV[2], '')`,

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
${EVEN_WHEN_FULL}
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
local held = redis.call('HGET', '${KEYS.records}' .. ARGV[2], ARGV[3])
if held then return held end
redis.call('HSET', '${KEYS.records}' .. ARGV[2], ARGV[3], ARGV[4])
redis.call('ZADD', '${KEYS.order}' .. ARGV[2], 0, ARGV[3])
return ARGV[4]`,

  // first id, limit
  read: `${ENTRIES}
local found, bytes, limit = {}, 0, tonumber(ARGV[2])
for entry in entries(ARGV[1]) do
  if #found >= limit or bytes > ${MAX_READ_CHARS} then break end
  found[#found + 1], bytes = entry, bytes + #entry[2][4]
end
return found`,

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
  trim: `${FENCE}${ENTRIES}
local bytes = tonumber(redis.call('HGET', '${KEYS.meta}', 'bytes') or 0)
local freed, left, through = 0, tonumber(ARGV[2]), nil
for entry in entries('-') do
  if left == 0 or freed > ${MAX_READ_CHARS} then break end
  local seq, fields = tonumber(string.match(entry[1], '^%d+')), entry[2]
  local expired = tonumber(string.match(fields[2], '^%[(%d+)')) < tonumber(ARGV[3]) and seq <= tonumber(ARGV[4])
  if not expired and bytes - freed <= tonumber(ARGV[5]) then break end
  freed, left, through = freed + #fields[4], left - 1, seq
end
if not through then return 0 end
${EVEN_WHEN_FULL}
redis.call('HSET', '${KEYS.meta}', 'bytes', string.format('%d', bytes - freed))
return redis.call('XTRIM', '${KEYS.log}', 'MINID', string.format('%d-0', through + 1))`,

  // copy id, whether there are records that someone would miss
  beginCopy: `${CLOCK}
local meta = redis.call('HMGET', '${KEYS.meta}', 'migrating', 'head')
local running = redis.call('ZCOUNT', '${KEYS.leases}', now + 1, '+inf') > 0
if not meta[1] and (running or tonumber(meta[2] or 0) > 0 or ARGV[2] == 'true') then return 0 end
redis.call('DEL', '${KEYS.meta}')
redis.call('HSET', '${KEYS.meta}', 'migrating', ARGV[1])
return 1`,

  // copy id, then for each event its id, head and body
  copyEvents: `${COPYING}
for i = 2, #ARGV, 3 do redis.call('XADD', '${KEYS.log}', ARGV[i], 'h', ARGV[i + 1], 'b', ARGV[i + 2]) end`,

  // copy id, then for each record its collection, key and value
  copyRecords: `${COPYING}
for i = 2, #ARGV, 3 do
  redis.call('HSET', '${KEYS.records}' .. ARGV[i], ARGV[i + 1], ARGV[i + 2])
  redis.call('ZADD', '${KEYS.order}' .. ARGV[i], 0, ARGV[i + 1])
end`,

  // copy id, epoch, format, head, bytes
  endCopy: `${COPYING}
redis.call('HSET', '${KEYS.meta}', 'epoch', ARGV[2], 'format', ARGV[3], 'head', ARGV[4], 'bytes', ARGV[5])
redis.call('HDEL', '${KEYS.meta}', 'migrating')`,
} as const;

export type ScriptName = keyof typeof SCRIPTS;
