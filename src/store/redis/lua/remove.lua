-- Removes a log if its head is ARGV[1] and nothing is attached to it. Returns 1 or 0.
-- A record whose head cannot be read has the empty head.
local record, log, list, totals = KEYS[1], KEYS[2], KEYS[3], KEYS[4]
if redis.call('EXISTS', record) == 0 or redis.call('EXISTS', list) == 1 then return 0 end
local head = redis.pcall('HGET', record, 'head')
if (type(head) == 'string' and head or '') ~= ARGV[1] then return 0 end
redis.call('UNLINK', record, log, totals)
redis.pcall('PUBLISH', record, ARGV[2])
return 1
