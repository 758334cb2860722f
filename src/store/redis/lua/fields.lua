-- Returns the field ARGV[1] of each hash: nothing where there is no such key, and '' where it lacks the field.
local values = {}
for index, key in ipairs(KEYS) do
  local value = redis.pcall('HGET', key, ARGV[1])
  values[index] = type(value) == 'string' and value or redis.call('EXISTS', key) == 1 and ''
end
return values
