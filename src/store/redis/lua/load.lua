-- KEYS are the hash and the stream of each of some logs. For each log it returns nothing, an error, or the head, the
-- snapshot's version, the snapshot, the first entry's id and the entries. Those are the entries after the snapshot, or all
-- of them when ARGV[1] is 1. Once a log passes ARGV[2] bytes, it returns only the number of bytes so far.
local most = tonumber(ARGV[2])
local AT_ONCE = 64

local function load(record, log)
  if redis.call('EXISTS', record) == 0 then return false end
  local bytes = redis.call('HSTRLEN', record, 'snapshot')
  if bytes > most then return bytes end
  local stored = redis.call('HMGET', record, 'head', 'snapshotVersion', 'snapshot')
  local following = string.format('%d', (tonumber(stored[2]) or 0) + 1)
  local answer = { stored[1] or '', stored[2] or '0', stored[3] or '', following }
  local from = ARGV[1] == '1' and '-' or following
  repeat
    local entries = redis.call('XRANGE', log, from, '+', 'COUNT', AT_ONCE)
    for _, entry in ipairs(entries) do
      if #answer == 4 then answer[4] = entry[1] end
      answer[#answer + 1] = entry[2][2]
      bytes = bytes + #entry[2][2]
      if bytes > most then return bytes end
      from = '(' .. entry[1]
    end
  until #entries < AT_ONCE
  return answer
end

local results = {}
for at = 1, #KEYS, 2 do
  local ok, result = pcall(load, KEYS[at], KEYS[at + 1])
  if not ok then result = { err = type(result) == 'table' and result.err or result } end
  results[#results + 1] = result
end
return results
