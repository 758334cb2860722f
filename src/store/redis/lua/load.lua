-- Returns the head, the snapshot's version, the snapshot, the first entry's id and the entries, or nothing.
-- They are the entries after the snapshot, or all of them when ARGV[1] is 1.
-- Once they pass ARGV[2] bytes, it returns only the number of bytes so far.
local most = tonumber(ARGV[2])
local AT_ONCE = 64

if redis.call('EXISTS', KEYS[1]) == 0 then return false end
local bytes = redis.call('HSTRLEN', KEYS[1], 'snapshot')
if bytes > most then return bytes end
local stored = redis.call('HMGET', KEYS[1], 'head', 'snapshotVersion', 'snapshot')
local following = string.format('%d', (tonumber(stored[2]) or 0) + 1)
local answer = { stored[1] or '', stored[2] or '0', stored[3] or '', following }
local from = ARGV[1] == '1' and '-' or following
repeat
  local entries = redis.call('XRANGE', KEYS[2], from, '+', 'COUNT', AT_ONCE)
  for _, entry in ipairs(entries) do
    if #answer == 4 then answer[4] = entry[1] end
    answer[#answer + 1] = entry[2][2]
    bytes = bytes + #entry[2][2]
    if bytes > most then return bytes end
    from = '(' .. entry[1]
  end
until #entries < AT_ONCE
return answer
