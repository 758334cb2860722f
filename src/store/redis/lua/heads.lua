-- Returns the head of each log: nothing where there is no such key, and '' where the head cannot be read.
local heads = {}
for index, key in ipairs(KEYS) do
  local head = redis.pcall('HGET', key, 'head')
  heads[index] = type(head) == 'string' and head or redis.call('EXISTS', key) == 1 and ''
end
return heads
