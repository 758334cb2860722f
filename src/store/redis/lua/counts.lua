-- A usage record's rows are a sorted set of: the term, a zero byte, and the rest of the row.
-- Returns up to ARGV[3] terms from ARGV[1] up to ARGV[2], each with its number of rows.
local from, found = ARGV[1], {}
for _ = 1, tonumber(ARGV[3]) do
  local row = redis.call('ZRANGEBYLEX', KEYS[1], from, ARGV[2], 'LIMIT', 0, 1)[1]
  if not row then break end
  local term = string.sub(row, 1, string.find(row, '\0', 1, true) - 1)
  from = '(' .. term .. '\1'
  found[#found + 1] = term
  found[#found + 1] = redis.call('ZLEXCOUNT', KEYS[1], '(' .. term, from)
end
return found
