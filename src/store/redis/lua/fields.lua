-- Returns the field ARGV[1] of each hash.
local values = {}
for index, key in ipairs(KEYS) do values[index] = redis.call('HGET', key, ARGV[1]) end
return values
