-- Commits transactions on one slot, one after another, and returns the result of each. ../commits.ts writes them.
-- A script has no rollback. So a transaction makes every check before its first write, and no write can fail after that.
-- ARGV[1] is the length of the JSON that describes them, and ARGV[2] is that JSON with all their values after it.
-- Without ARGV[2], those bytes lie under the last key.
local payload = ARGV[2] or redis.call('GET', KEYS[#KEYS]) or ''
local used = tonumber(ARGV[1])
if #payload ~= tonumber(string.match(payload, '^%[(%d+)')) then
  return redis.error_reply('ERR a part of a large write did not reach Redis')
end
local request = cjson.decode(string.sub(payload, 1, used))
local writer = request[2]
local slotKey, usageKey, totalsKey = KEYS[request[3]], KEYS[request[4]], KEYS[request[5]]

local function take(length)
  if not length then return false end
  used = used + length
  return string.sub(payload, used - length + 1, used)
end

-- A call takes a limited number of arguments.
local function callWithAll(command, key, list)
  for from = 1, #list, 4000 do redis.call(command, key, unpack(list, from, math.min(from + 3999, #list))) end
end

-- A writer that lost needs two round trips to try again, and a busy winner needs one. So a loser takes a lease on its
-- logs. The writer that began first gets it, and it expires, so that a dead writer holds nobody up for long.
local function checkLeases(writes, hasLost, since, holdMs)
  local time = redis.call('TIME')
  local now = time[1] * 1000 + math.floor(time[2] / 1000)
  for _, write in ipairs(writes) do
    local holder, heldSince, expires = string.match(write.lease or '', '^(%S+) (%d+) (%d+)$')
    if holder and holder ~= writer and tonumber(expires) > now and (since == 0 or tonumber(heldSince) <= since) then
      return { hasLost and 'head' or 'lease' }
    end
  end
  if not hasLost then return nil end
  for _, write in ipairs(since > 0 and writes or {}) do
    if write.exists then
      redis.pcall('HSET', write.record, 'lease', string.format('%s %d %d', writer, since, now + holdMs))
    end
  end
  return { 'head' }
end

local function checkHeads(writes, since, holdMs)
  local hasLost, isLeased = false, false
  for index, write in ipairs(writes) do
    local stored = redis.pcall('HMGET', write.record, 'head', 'snapshotVersion', 'lease')
    -- A record that has no readable head counts as having the empty one, so that it can be removed.
    local head = stored[1] or redis.call('EXISTS', write.record) == 1 and ''
    write.exists, write.oldSnapshotVersion, write.lease = stored[1], stored[2], stored[3]
    hasLost, isLeased = hasLost or head ~= write.expected, isLeased or write.lease
    if head == write.expected and write.head and not write.replaces then
      -- Only the first write of a transaction may fail, so the later ones are tried beforehand.
      local later = index > 1 and #write.entries > 0 and redis.pcall('XRANGE', write.log, write.firstVersion, '+', 'COUNT', 1)
      if stored.err or (later and next(later)) then return { 'damaged', index } end
    end
    if not write.head and write.record == slotKey and redis.call('EXISTS', usageKey) == 1 then return { 'in-use' } end
  end
  if hasLost or isLeased then return checkLeases(writes, hasLost, since, holdMs) end
end

-- Gives a refusal, or else nil and the new totals as fields and values.
local function checkTotals(rises)
  local totals = {}
  for _, rise in ipairs(rises) do
    local term, amount, limit = rise[1], rise[2], rise[3]
    local sum = (tonumber(redis.call('HGET', totalsKey, term)) or 0) + amount
    if limit and sum > limit then return { 'limit', term } end
    totals[#totals + 1] = term
    totals[#totals + 1] = string.format('%.0f', sum)
  end
  return nil, totals
end

-- A full Redis refuses only a script's first write, and only one that may need memory. So a removal starts with UNLINK
-- and is always taken, and any other write starts with XADD or HSET and is refused whole.
local function writeLog(write)
  local record, log = write.record, write.log
  if write.head == write.expected and not write.snapshot then return end
  if not write.head then
    redis.call('UNLINK', record, log)
    if record == slotKey then redis.call('UNLINK', totalsKey) end
  else
    if write.replaces then
      if write.exists or not write.expected then redis.call('HSET', record, 'head', write.head) end
      redis.call('UNLINK', record, log)
    end
    for index, entry in ipairs(write.entries) do
      redis.call('XADD', log, string.format('%d-0', write.firstVersion + index - 1), 'entry', entry)
    end
    if write.snapshot then
      redis.call('HSET', record, 'head', write.head, 'snapshotVersion', write.snapshotVersion, 'snapshot', write.snapshot)
    else
      redis.call('HSET', record, 'head', write.head)
    end
    if write.lease then redis.call('HDEL', record, 'lease') end
    if write.keepFrom > 0 then
      local covered = write.snapshotVersion or tonumber(write.oldSnapshotVersion) or 0
      redis.call('XTRIM', log, 'MINID', string.format('%d', math.min(write.keepFrom, covered + 1)))
    end
  end
  -- Only a hint, so a user who may not publish can still write.
  redis.pcall('PUBLISH', record, writer)
end

local function writeTotals(totals, version)
  local result = { '', redis.call('HGET', totalsKey, '') or '', version, totals }
  redis.call('HSET', totalsKey, '', version)
  for at = 1, #totals, 2 do
    if tonumber(totals[at + 1]) > 0 then
      redis.call('HSET', totalsKey, totals[at], totals[at + 1])
    else
      redis.call('HDEL', totalsKey, totals[at])
    end
  end
  return result
end

local function commit(slotHead, writes, since, holdMs, removed, added, rises, version)
  if slotHead and redis.pcall('HGET', slotKey, 'head') ~= slotHead then return { 'slot-head' } end
  local refusal = checkHeads(writes, since, holdMs)
  if refusal then return refusal end
  local totals
  if version then refusal, totals = checkTotals(rises) end
  if refusal then return refusal end

  for _, write in ipairs(writes) do writeLog(write) end
  callWithAll('ZREM', usageKey, removed)
  callWithAll('ZADD', usageKey, added)
  return version and writeTotals(totals, version) or 1
end

-- Keys of another type fail here, before anything is written.
if usageKey then redis.call('ZCARD', usageKey) end

local results = {}
for at = 6, #request do
  local transaction = request[at]
  local slotHead, writes = take(transaction[1]), transaction[2]
  for index, fields in ipairs(writes) do
    local expected, head, snapshot, entries = take(fields[2]), take(fields[3]), take(fields[4]), fields[5]
    for entry, length in ipairs(entries) do entries[entry] = take(length) end
    writes[index] = {
      record = KEYS[fields[1]], log = KEYS[fields[1] + 1], expected = expected, head = head, snapshot = snapshot,
      entries = entries, snapshotVersion = fields[6], firstVersion = fields[7], keepFrom = fields[8], replaces = fields[9],
      exists = false, oldSnapshotVersion = false, lease = false,
    }
  end
  local ok, result = pcall(commit, slotHead, writes, unpack(transaction, 3))
  if not ok then
    result = { err = type(result) == 'table' and result.err or result }
    -- The client looks for a new primary only when the whole call fails.
    if string.find(result.err, 'READONLY', 1, true) then return result end
  end
  results[#results + 1] = result
end
return results
