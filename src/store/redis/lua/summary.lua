-- Returns a usage record's version, and then the number of rows and the total of each term in ARGV.
local found = { redis.call('HGET', KEYS[2], '') or '' }
for _, term in ipairs(ARGV) do
  found[#found + 1] = redis.call('ZLEXCOUNT', KEYS[1], '(' .. term, '(' .. term .. '\1')
  found[#found + 1] = redis.call('HGET', KEYS[2], term) or 0
end
return found
