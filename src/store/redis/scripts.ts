import { MAX_READ_CHARS } from "../store.js";
import { KEYS } from "./keys.js";

export const FENCED = "FENCED";
/** A script reads the bodies of the rows that it lists, and Redis serves nobody else meanwhile. */
const MAX_LISTED_BYTES = 4_000_000;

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

// A few at a time, since a row can be large. Each has the fields `h` and `b`, and a run also `s`, its span.
const ENTRIES = `
local function entries(stream, from, reverse)
  local page, at = {}, 0
  return function()
    if at == #page then
      page, at = redis.call(reverse and 'XREVRANGE' or 'XRANGE', stream, from, reverse and '-' or '+', 'COUNT', 8), 0
    end
    at = at + 1
    if page[at] then from = '(' .. page[at][1] end
    return page[at]
  end
end
local function seqOf(entry) return tonumber(string.match(entry[1], '^%d+')) end
local function idOf(seq) return string.format('%d-0', seq) end`;

/** Adds `count` rows, each four arguments from `from` on: its position less `base`, header, body and any span. */
const ADD_ROWS = `
local function addRows(from, count, base)
  local bytes, passingBytes = 0, 0
  for i = from, from + 4 * count - 1, 4 do
    local id = string.format('%d-0', base + ARGV[i])
    bytes = bytes + #ARGV[i + 2]
    if ARGV[i + 3] == '' then
      redis.call('XADD', '${KEYS.log}', id, 'h', ARGV[i + 1], 'b', ARGV[i + 2])
    else
      redis.call('XADD', '${KEYS.runs}', id, 'h', ARGV[i + 1], 'b', ARGV[i + 2], 's', ARGV[i + 3])
      passingBytes = passingBytes + #ARGV[i + 2]
    end
  end
  if bytes > 0 then redis.call('HINCRBY', '${KEYS.meta}', 'bytes', bytes) end
  if passingBytes > 0 then redis.call('HINCRBY', '${KEYS.meta}', 'passingBytes', passingBytes) end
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
return redis.call('HMGET', '${KEYS.meta}', 'epoch', 'format', 'migrating', 'upgradedTo')`,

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

  // token, appends channel, how many events, how many rows, the rows, then for each record its
  // collection, key and value, which is empty to delete it
  commit: `${FENCE}${ADD_ROWS}
local count, rows = tonumber(ARGV[3]), tonumber(ARGV[4])
local head = redis.call('HINCRBY', '${KEYS.meta}', 'head', count)
addRows(5, rows, head - count)
for i = 5 + 4 * rows, #ARGV, 3 do
  local records, order, key = '${KEYS.records}' .. ARGV[i], '${KEYS.order}' .. ARGV[i], ARGV[i + 1]
  if ARGV[i + 2] == '' then
    redis.call('HDEL', records, key)
    redis.call('ZREM', order, key)
  elseif redis.call('HSET', records, key, ARGV[i + 2]) == 1 then
    redis.call('ZADD', order, 0, key)
  end
end
if count > 0 then redis.call('PUBLISH', ARGV[2], string.format('%s %d', token, head)) end
return head`,

  // token, collection, key, value
  putIfAbsent: `${FENCE}
local held = redis.call('HGET', '${KEYS.records}' .. ARGV[2], ARGV[3])
if held then return held end
redis.call('HSET', '${KEYS.records}' .. ARGV[2], ARGV[3], ARGV[4])
redis.call('ZADD', '${KEYS.order}' .. ARGV[2], 0, ARGV[3])
return ARGV[4]`,

  // the position to read after, limit, lanes
  read: `${ENTRIES}
local after, limit = tonumber(ARGV[1]), tonumber(ARGV[2])
local meta = redis.call('HMGET', '${KEYS.meta}', 'head', 'losses')
local upTo, runs, lasting, bytes = tonumber(meta[1] or 0), {}, {}, 0
if ARGV[3] == 'all' then
  for run in entries('${KEYS.runs}', idOf(after + 1)) do
    local first = seqOf(run) - run[2][6]
    if first > after + limit or bytes >= ${MAX_READ_CHARS} then upTo = first - 1 break end
    runs[#runs + 1], bytes = run, bytes + #run[2][4]
  end
end
bytes = 0
for entry in entries('${KEYS.log}', idOf(after + 1)) do
  if seqOf(entry) > upTo then break end
  if #lasting >= limit or bytes >= ${MAX_READ_CHARS} then upTo = seqOf(entry) - 1 break end
  lasting[#lasting + 1], bytes = entry, bytes + #entry[2][4]
end
return { lasting, runs, string.format('%d', upTo), meta[2] or '{}' }`,

  // stream, first id, limit, whether in reverse
  listRows: `${ENTRIES}
local rows, bytes = {}, 0
for entry in entries(ARGV[1], ARGV[2], ARGV[4] == 'true') do
  if #rows >= tonumber(ARGV[3]) or bytes >= ${MAX_LISTED_BYTES} then break end
  rows[#rows + 1], bytes = { entry[1], entry[2][2], #entry[2][4] }, bytes + #entry[2][4]
end
return rows`,

  // token, stream, losses, then for each row its id and bytes
  dropRows: `${FENCE}
${EVEN_WHEN_FULL}
local freed = 0
for i = 4, #ARGV, 2 do freed = freed + redis.call('XDEL', ARGV[2], ARGV[i]) * ARGV[i + 1] end
if freed > 0 then
  redis.call('HINCRBY', '${KEYS.meta}', 'bytes', -freed)
  if ARGV[2] == '${KEYS.runs}' then redis.call('HINCRBY', '${KEYS.meta}', 'passingBytes', -freed) end
end
redis.call('HSET', '${KEYS.meta}', 'losses', ARGV[3])`,

  // collection, ZRANGEBYLEX or its reverse, from, to, limit
  list: `
local rows, bytes = {}, 0
for _, key in ipairs(redis.call(ARGV[2], '${KEYS.order}' .. ARGV[1], ARGV[3], ARGV[4], 'LIMIT', 0, ARGV[5])) do
  if bytes >= ${MAX_READ_CHARS} then break end
  local value = redis.call('HGET', '${KEYS.records}' .. ARGV[1], key)
  rows[#rows + 1], bytes = { key, value }, bytes + #value
end
return rows`,

  bounds: `${ENTRIES}
local meta = redis.call('HMGET', '${KEYS.meta}', 'head', 'bytes', 'passingBytes')
local oldest = (meta[1] or 0) + 1
for _, stream in ipairs({ '${KEYS.log}', '${KEYS.runs}' }) do
  local first = redis.call('XRANGE', stream, '-', '+', 'COUNT', 1)[1]
  if first then oldest = math.min(oldest, seqOf(first) - (first[2][6] or 0)) end
end
return { string.format('%d', oldest), meta[1] or '0', meta[2] or '0', meta[3] or '0' }`,

  // Takes format 1 to 2 once none of its nodes is left, which they refuse from then on.
  beginUpgrade: `${CLOCK}
if redis.call('HGET', '${KEYS.meta}', 'format') ~= '1' then return 0 end
local running = redis.call('ZCOUNT', '${KEYS.leases}', now + 1, '+inf')
${EVEN_WHEN_FULL}
if running == 0 then redis.call('HSET', '${KEYS.meta}', 'format', 2, 'upgradedTo', 0) end
return running`,

  // where this slice began, where it ends or nothing for the last, losses, how many runs, the runs,
  // then for each event that they replace its id and bytes
  upgradeSlice: `${ADD_ROWS}
if redis.call('HGET', '${KEYS.meta}', 'upgradedTo') ~= ARGV[1] then return end
${EVEN_WHEN_FULL}
local rows, freed = tonumber(ARGV[4]), 0
addRows(5, rows, 0)
for i = 5 + 4 * rows, #ARGV, 2 do freed = freed + redis.call('XDEL', '${KEYS.log}', ARGV[i]) * ARGV[i + 1] end
if freed > 0 then redis.call('HINCRBY', '${KEYS.meta}', 'bytes', -freed) end
redis.call('HSET', '${KEYS.meta}', 'losses', ARGV[3], 'upgradedTo', ARGV[2])
if ARGV[2] == '' then redis.call('HDEL', '${KEYS.meta}', 'upgradedTo') end`,

  // copy id, whether there are records that someone would miss
  beginCopy: `${CLOCK}
local meta = redis.call('HMGET', '${KEYS.meta}', 'migrating', 'head')
local running = redis.call('ZCOUNT', '${KEYS.leases}', now + 1, '+inf') > 0
if not meta[1] and (running or tonumber(meta[2] or 0) > 0 or ARGV[2] == 'true') then return 0 end
redis.call('DEL', '${KEYS.meta}')
redis.call('HSET', '${KEYS.meta}', 'migrating', ARGV[1])
return 1`,

  // copy id, the rows
  copyEvents: `${COPYING}${ADD_ROWS}
addRows(2, (#ARGV - 1) / 4, 0)`,

  // copy id, then for each record its collection, key and value
  copyRecords: `${COPYING}
for i = 2, #ARGV, 3 do
  redis.call('HSET', '${KEYS.records}' .. ARGV[i], ARGV[i + 1], ARGV[i + 2])
  redis.call('ZADD', '${KEYS.order}' .. ARGV[i], 0, ARGV[i + 1])
end`,

  // copy id, epoch, format, head, losses
  endCopy: `${COPYING}
redis.call('HSET', '${KEYS.meta}', 'epoch', ARGV[2], 'format', ARGV[3], 'head', ARGV[4], 'losses', ARGV[5])
redis.call('HDEL', '${KEYS.meta}', 'migrating')`,
} as const;

export type ScriptName = keyof typeof SCRIPTS;
