import { MAX_READ_CHARS, POSITIONS_PER_MS } from "../store.js";
import { SCRIPT_KEYS } from "./keys.js";

export const FENCED = "FENCED";
/** A script reads the bodies of the rows that it lists, and Redis serves nobody else meanwhile. */
const MAX_LISTED_BYTES = 4_000_000;

/** Starts every script, and names the keys that it was given: Redis requires a script to touch no others. */
export const PRELUDE = `
local ${SCRIPT_KEYS.map((key) => key.toUpperCase()).join(", ")} = unpack(KEYS)
local function collection(number) return KEYS[${SCRIPT_KEYS.length - 1} + 2 * number], KEYS[${SCRIPT_KEYS.length} + 2 * number] end
local function streamOf(lane) return lane == 'passing' and RUNS or LOG end
local function whole(number) return string.format('%d', number) end`;

// Redis's clock is the only one that leases are measured by.
const CLOCK = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local function holds(token)
  return tonumber(redis.call('ZSCORE', LEASES, token) or 0) > now
end`;

/**
 * Starts every script that acts for a node. It takes the node's token and the number of its connection off the
 * arguments. A command that was delayed on an earlier connection has been sent again, and must not run too.
 */
const FENCE = `${CLOCK}
local token, connection = table.remove(ARGV, 1), table.remove(ARGV, 1)
if not holds(token) then return redis.error_reply('${FENCED} the lease has lapsed') end
if redis.call('HGET', NODES, token) ~= connection then return redis.error_reply('${FENCED} the lease was withdrawn') end`;

// A full Redis refuses a script only at its first write, and never a removal. So this lets the small
// writes through that keep the nodes at work, without which nobody would trim the log.
const EVEN_WHEN_FULL = `redis.call('HDEL', META, '')`;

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
      redis.call('XADD', LOG, id, 'h', ARGV[i + 1], 'b', ARGV[i + 2])
    else
      redis.call('XADD', RUNS, id, 'h', ARGV[i + 1], 'b', ARGV[i + 2], 's', ARGV[i + 3])
      passingBytes = passingBytes + #ARGV[i + 2]
    end
  end
  if bytes > 0 then redis.call('HINCRBY', META, 'bytes', bytes) end
  if passingBytes > 0 then redis.call('HINCRBY', META, 'passingBytes', passingBytes) end
end`;

/** Starts every script that acts for a copy, whose id is the first argument. */
const COPYING = `
if redis.call('HGET', META, 'migrating') ~= ARGV[1] then
  return redis.error_reply('ERR another copy has taken over')
end`;

/** Lua, so that each runs whole, with nothing in between. */
export const SCRIPTS = {
  // epoch, format
  create: `
${EVEN_WHEN_FULL}
redis.call('HSETNX', META, 'epoch', ARGV[1])
redis.call('HSETNX', META, 'format', ARGV[2])
return redis.call('HMGET', META, 'epoch', 'format', 'migrating', 'upgradedTo')`,

  // lease in ms, epoch, this server's id, whether it is set up to lose nothing, then what the node last saw, if it knows:
  // a server's id, the head and the number of commits. Returns whether the log had to jump.
  checkHistory: `${CLOCK}
local leaseMs = table.remove(ARGV, 1)
local meta = redis.call('HMGET', META, 'epoch', 'server', 'head', 'commits', 'headAtChange', 'commitsAtChange')
if meta[1] ~= ARGV[1] then return redis.error_reply('${FENCED} the store was replaced') end
${EVEN_WHEN_FULL}
local head, commits = tonumber(meta[3] or 0), tonumber(meta[4] or 0)
local changed, witnessed = meta[2] and meta[2] ~= ARGV[2], ARGV[4] ~= nil
local lost = changed and (ARGV[3] ~= 'true' or not witnessed)
if witnessed and not lost then
  -- Other nodes may have written since the server changed, so compare with how things stood then.
  local late = not changed and ARGV[4] ~= ARGV[2] and meta[5]
  lost = tonumber(ARGV[5]) > (late and tonumber(meta[5]) or head) or tonumber(ARGV[6]) > (late and tonumber(meta[6]) or commits)
end
if lost then
  -- The clock stays ahead of any log, so no id is handed out twice.
  head = math.max(head + 1, (ARGV[5] or 0) + 1, now * ${POSITIONS_PER_MS})
  commits = math.max(commits, (ARGV[6] or 0) + 0, now * ${POSITIONS_PER_MS})
  redis.call('HSET', META, 'head', whole(head), 'skippedTo', whole(head), 'commits', whole(commits))
  -- What the nodes remember may not be in the store any more. So they are fenced off, but their
  -- leases start afresh: one that is cut off may still be in its worlds, though older data shows its lease as over.
  redis.call('DEL', NODES)
  for _, token in ipairs(redis.call('ZRANGE', LEASES, 0, -1)) do redis.call('ZADD', LEASES, now + leaseMs, token) end
end
if lost or meta[2] ~= ARGV[2] then
  redis.call('HSET', META, 'server', ARGV[2], 'headAtChange', whole(head), 'commitsAtChange', whole(commits))
end
return lost and 1 or 0`,

  // lease in ms, roster channel, the token of this node's last membership, epoch
  join: `${CLOCK}
local meta = redis.call('HMGET', META, 'epoch', 'migrating', 'token')
if meta[1] ~= ARGV[4] or meta[2] then return redis.error_reply('ERR the store was replaced meanwhile') end
redis.call('ZREM', LEASES, ARGV[3])
redis.call('ZREMRANGEBYSCORE', LEASES, '-inf', now)
for _, token in ipairs(redis.call('SMEMBERS', LEAVING)) do
  if not holds(token) then redis.call('SREM', LEAVING, token) end
end
for _, field in ipairs(redis.call('HKEYS', NODES)) do
  if not holds(string.match(field, '^%d+')) then redis.call('HDEL', NODES, field) end
end
for _, lock in ipairs(redis.call('HKEYS', LOCKS)) do
  if not holds(redis.call('HGET', LOCKS, lock)) then redis.call('HDEL', LOCKS, lock) end
end
-- From the clock, so that a Redis that has lost data does not hand out a token again.
local token = math.max(now, (meta[3] or 0) + 1)
redis.call('HSET', META, 'token', token)
redis.call('HSET', NODES, token, 0)
redis.call('ZADD', LEASES, now + ARGV[1], token)
redis.call('PUBLISH', ARGV[2], '')
return token`,

  // token, the number of its new connection, lease in ms, roster channel. Returns the head.
  resume: `${CLOCK}
local token = ARGV[1]
local connection = holds(token) and redis.call('HGET', NODES, token)
if not connection or tonumber(connection) > tonumber(ARGV[2]) then
  return redis.error_reply('${FENCED} the lease has lapsed')
end
${EVEN_WHEN_FULL}
redis.call('HSET', NODES, token, ARGV[2])
redis.call('ZADD', LEASES, now + ARGV[3], token)
redis.call('PUBLISH', ARGV[4], token)
return redis.call('HGET', META, 'head') or '0'`,

  // lease in ms
  renew: `${FENCE}
${EVEN_WHEN_FULL}
redis.call('ZADD', LEASES, now + ARGV[1], token)`,

  resign: `${FENCE}
${EVEN_WHEN_FULL}
redis.call('SADD', LEAVING, token)`,

  // roster channel
  leave: `${FENCE}
redis.call('ZREM', LEASES, token)
redis.call('PUBLISH', ARGV[1], '')`,

  roster: `${FENCE}
return {
  redis.call('ZRANGEBYSCORE', LEASES, now + 1, '+inf'),
  redis.call('SMEMBERS', LEAVING),
  redis.call('HGET', META, 'token'),
  redis.call('HGETALL', OWNERS),
}`,

  // roster channel, duties
  claim: `${FENCE}
${EVEN_WHEN_FULL}
local taken = {}
for i = 2, #ARGV do
  local owner = redis.call('HGET', OWNERS, ARGV[i])
  if not owner or owner == token or not holds(owner) then
    redis.call('HSET', OWNERS, ARGV[i], token)
    taken[#taken + 1] = ARGV[i]
  end
end
if #taken > 0 then redis.call('PUBLISH', ARGV[1], '') end
return taken`,

  // roster channel, duties
  release: `${FENCE}
for i = 2, #ARGV do
  if redis.call('HGET', OWNERS, ARGV[i]) == token then redis.call('HDEL', OWNERS, ARGV[i]) end
end
redis.call('PUBLISH', ARGV[1], '')`,

  // name. Returns whether the node now has the lock.
  lock: `${FENCE}
local holder = redis.call('HGET', LOCKS, ARGV[1])
if holder and holder ~= token and holds(holder) then return 0 end
redis.call('HSET', LOCKS, ARGV[1], token)
return 1`,

  // name
  unlock: `${FENCE}
if redis.call('HGET', LOCKS, ARGV[1]) == token then redis.call('HDEL', LOCKS, ARGV[1]) end`,

  // appends channel, the commit's number on its node, how many events, how many rows, the rows, then for each
  // record its collection's number, its key and its value, which is empty to delete it.
  // Returns the head after it and the number of all commits. One that is sent again is only answered.
  commit: `${FENCE}${ADD_ROWS}
local lastNumber, lastHead = string.match(redis.call('HGET', NODES, token .. ':commit') or '', '(%d+) (%d+)')
if lastNumber == ARGV[2] then return { lastHead, redis.call('HGET', META, 'commits') } end
local count, rows = tonumber(ARGV[3]), tonumber(ARGV[4])
local head = redis.call('HINCRBY', META, 'head', count)
addRows(5, rows, head - count)
for i = 5 + 4 * rows, #ARGV, 3 do
  local key, records, order = ARGV[i + 1], collection(ARGV[i])
  if ARGV[i + 2] == '' then
    redis.call('HDEL', records, key)
    redis.call('ZREM', order, key)
  elseif redis.call('HSET', records, key, ARGV[i + 2]) == 1 then
    redis.call('ZADD', order, 0, key)
  end
end
redis.call('HSET', NODES, token .. ':commit', ARGV[2] .. ' ' .. whole(head))
if count > 0 then redis.call('PUBLISH', ARGV[1], token .. ' ' .. whole(head)) end
return { whole(head), whole(redis.call('HINCRBY', META, 'commits', 1)) }`,

  // key, value
  putIfAbsent: `${FENCE}
local records, order = collection(1)
local held = redis.call('HGET', records, ARGV[1])
if held then return held end
redis.call('HSET', records, ARGV[1], ARGV[2])
redis.call('ZADD', order, 0, ARGV[1])
return ARGV[2]`,

  // the position to read after, limit, lanes
  read: `${ENTRIES}
local after, limit = tonumber(ARGV[1]), tonumber(ARGV[2])
local meta = redis.call('HMGET', META, 'head', 'losses', 'skippedTo')
local upTo, runs, lasting, bytes = tonumber(meta[1] or 0), {}, {}, 0
if ARGV[3] == 'all' then
  for run in entries(RUNS, idOf(after + 1)) do
    local first = seqOf(run) - run[2][6]
    if first > after + limit or bytes >= ${MAX_READ_CHARS} then upTo = first - 1 break end
    runs[#runs + 1], bytes = run, bytes + #run[2][4]
  end
end
bytes = 0
for entry in entries(LOG, idOf(after + 1)) do
  if seqOf(entry) > upTo then break end
  if #lasting >= limit or bytes >= ${MAX_READ_CHARS} then upTo = seqOf(entry) - 1 break end
  lasting[#lasting + 1], bytes = entry, bytes + #entry[2][4]
end
return { lasting, runs, whole(upTo), meta[2] or '{}', meta[3] or '0' }`,

  // lane, first id, limit, whether in reverse
  listRows: `${ENTRIES}
local rows, bytes = {}, 0
for entry in entries(streamOf(ARGV[1]), ARGV[2], ARGV[4] == 'true') do
  if #rows >= tonumber(ARGV[3]) or bytes >= ${MAX_LISTED_BYTES} then break end
  rows[#rows + 1], bytes = { entry[1], entry[2][2], #entry[2][4] }, bytes + #entry[2][4]
end
return rows`,

  // lane, losses, then for each row its id and bytes
  dropRows: `${FENCE}
${EVEN_WHEN_FULL}
local freed = 0
for i = 3, #ARGV, 2 do freed = freed + redis.call('XDEL', streamOf(ARGV[1]), ARGV[i]) * ARGV[i + 1] end
if freed > 0 then
  redis.call('HINCRBY', META, 'bytes', -freed)
  if ARGV[1] == 'passing' then redis.call('HINCRBY', META, 'passingBytes', -freed) end
end
redis.call('HSET', META, 'losses', ARGV[2])`,

  // ZRANGEBYLEX or its reverse, from, to, limit
  list: `
local records, order = collection(1)
local rows, bytes = {}, 0
for _, key in ipairs(redis.call(ARGV[1], order, ARGV[2], ARGV[3], 'LIMIT', 0, ARGV[4])) do
  if bytes >= ${MAX_READ_CHARS} then break end
  local value = redis.call('HGET', records, key)
  rows[#rows + 1], bytes = { key, value }, bytes + #value
end
return rows`,

  bounds: `${ENTRIES}
local meta = redis.call('HMGET', META, 'head', 'bytes', 'passingBytes')
local oldest = (meta[1] or 0) + 1
for _, stream in ipairs({ LOG, RUNS }) do
  local first = redis.call('XRANGE', stream, '-', '+', 'COUNT', 1)[1]
  if first then oldest = math.min(oldest, seqOf(first) - (first[2][6] or 0)) end
end
return { whole(oldest), meta[1] or '0', meta[2] or '0', meta[3] or '0' }`,

  // Takes format 1 to 2 once none of its nodes is left, which they refuse from then on.
  beginUpgrade: `${CLOCK}
if redis.call('HGET', META, 'format') ~= '1' then return 0 end
local running = redis.call('ZCOUNT', LEASES, now + 1, '+inf')
${EVEN_WHEN_FULL}
if running == 0 then redis.call('HSET', META, 'format', 2, 'upgradedTo', 0) end
return running`,

  // where this slice began, where it ends or nothing for the last, losses, how many runs, the runs,
  // then for each event that they replace its id and bytes
  upgradeSlice: `${ADD_ROWS}
if redis.call('HGET', META, 'upgradedTo') ~= ARGV[1] then return end
${EVEN_WHEN_FULL}
local rows, freed = tonumber(ARGV[4]), 0
addRows(5, rows, 0)
for i = 5 + 4 * rows, #ARGV, 2 do freed = freed + redis.call('XDEL', LOG, ARGV[i]) * ARGV[i + 1] end
if freed > 0 then redis.call('HINCRBY', META, 'bytes', -freed) end
redis.call('HSET', META, 'losses', ARGV[3], 'upgradedTo', ARGV[2])
if ARGV[2] == '' then redis.call('HDEL', META, 'upgradedTo') end`,

  // copy id, whether there are records that someone would miss
  beginCopy: `${CLOCK}
local meta = redis.call('HMGET', META, 'migrating', 'head')
local running = redis.call('ZCOUNT', LEASES, now + 1, '+inf') > 0
if not meta[1] and (running or tonumber(meta[2] or 0) > 0 or ARGV[2] == 'true') then return 0 end
redis.call('DEL', META)
redis.call('HSET', META, 'migrating', ARGV[1])
return 1`,

  // copy id, the rows
  copyEvents: `${COPYING}${ADD_ROWS}
addRows(2, (#ARGV - 1) / 4, 0)`,

  // copy id, then for each record its collection's number, its key and its value
  copyRecords: `${COPYING}
for i = 2, #ARGV, 3 do
  local records, order = collection(ARGV[i])
  redis.call('HSET', records, ARGV[i + 1], ARGV[i + 2])
  redis.call('ZADD', order, 0, ARGV[i + 1])
end`,

  // copy id, epoch, format, head, losses
  endCopy: `${COPYING}
redis.call('HSET', META, 'epoch', ARGV[2], 'format', ARGV[3], 'head', ARGV[4], 'losses', ARGV[5])
redis.call('HDEL', META, 'migrating')`,
} as const;

export type ScriptName = keyof typeof SCRIPTS;
