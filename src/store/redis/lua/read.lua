-- Returns the head and entries from a version on, until there are enough of them or of their bytes. Or nothing.
-- Once they pass ARGV[4] bytes, it returns only the number of bytes so far.
local from, limit, enough, most = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4])
local bytes = 0
local AT_ONCE = 16

if redis.call('EXISTS', KEYS[1]) == 0 then return false end
local answer = { redis.call('HGET', KEYS[1], 'head') or '' }
repeat
  local entries = redis.call('XRANGE', KEYS[2], from, '+', 'COUNT', math.min(AT_ONCE, limit + 1 - #answer))
  for _, entry in ipairs(entries) do
    answer[#answer + 1] = entry[2][2]
    bytes = bytes + #entry[2][2]
    if bytes > most then return bytes end
    if bytes >= enough or #answer > limit then return answer end
    from = '(' .. entry[1]
  end
until #entries < AT_ONCE
return answer
