-- Appends entries if the head is still the expected one. Returns 1, or 0 for a conflict.
-- With an update of a usage record, it returns that update's result in place of 1, and a refusal appends nothing.
-- A full Redis refuses a script's first write only, so this writes everything or nothing.
-- The keys are the log's hash and stream, its list if there is a ticket, the update's five, and perhaps a last one:
-- the snapshot and the entries then lie there end to end, and the arguments are their lengths.
local expected, head = ARGV[1], ARGV[2]
local writer, since, holdMs, snapshotVersion, keepFrom, firstVersion, ticket, update = unpack(cjson.decode(ARGV[3]))
local usageAt = ticket == '' and 3 or 4
local record, log, staged = KEYS[1], KEYS[2], KEYS[update and usageAt + 5 or usageAt]
local SNAPSHOT, FIRST_ENTRY = 4, 5
local LEASE_FIELD = 'claim'

if staged then
  local bytes, used = redis.call('GET', staged) or '', 0
  for index = SNAPSHOT, #ARGV do
    local length = tonumber(ARGV[index])
    ARGV[index] = string.sub(bytes, used + 1, used + length)
    used = used + length
  end
  if used ~= #bytes then return redis.error_reply('ERR a part of a large write did not reach Redis') end
end

local stored = redis.call('HMGET', record, 'head', 'snapshotVersion', LEASE_FIELD)
if expected == '' then
  if redis.call('EXISTS', record) == 1 then return 0 end
  if ticket ~= '' and not redis.call('ZSCORE', KEYS[3], ticket) then return 0 end
elseif not stored[1] then
  return 0
elseif stored[1] ~= expected or stored[3] then
  -- A writer that lost needs two round trips to try again, and a busy winner needs one. So a loser takes a lease on the
  -- next append. Whoever began first gets it, and it expires, so that a dead writer holds nobody up for long.
  local time = redis.call('TIME')
  local now = time[1] * 1000 + math.floor(time[2] / 1000)
  local holder, heldSince, expires = string.match(stored[3] or '', '^(%S+) (%d+) (%d+)$')
  local yields = holder and holder ~= writer and tonumber(expires) > now and (since == 0 or tonumber(heldSince) <= since)
  if yields then return 0 end
  if stored[1] ~= expected then
    if since > 0 then redis.call('HSET', record, LEASE_FIELD, string.format('%s %d %d', writer, since, now + holdMs)) end
    return 0
  end
end

local refusal, held
if update then refusal, held = checkUsage(usageAt, update) end
if refusal then return refusal end

if expected == '' then
  redis.call('HSET', record, 'head', head)
  redis.call('DEL', log)
  if ticket ~= '' then redis.call('ZREM', KEYS[3], ticket) end
end
for index = FIRST_ENTRY, #ARGV do
  redis.call('XADD', log, string.format('%d-0', firstVersion + index - FIRST_ENTRY), 'entry', ARGV[index])
end
if snapshotVersion == '' then
  snapshotVersion = stored[2]
  redis.call('HSET', record, 'head', head)
else
  redis.call('HSET', record, 'head', head, 'snapshotVersion', snapshotVersion, 'snapshot', ARGV[SNAPSHOT])
end
if stored[3] then redis.call('HDEL', record, LEASE_FIELD) end
if keepFrom > 0 then
  redis.call('XTRIM', log, 'MINID', string.format('%d', math.min(keepFrom, (tonumber(snapshotVersion) or 0) + 1)))
end
-- Only a hint, so a user who may not publish can still write.
if head ~= expected then redis.pcall('PUBLISH', record, writer) end
return update and applyUsage(usageAt, update, held) or 1
