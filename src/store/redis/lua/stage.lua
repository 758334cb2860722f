-- Adds a part to a large commit that is on its way. It expires, so that a writer that died leaves nothing behind.
-- A part out of turn, as a Cluster's redirection can make it, is dropped, and the commit then finds too few bytes.
local staged, offset, part, keptMs = KEYS[1], tonumber(ARGV[1]), ARGV[2], ARGV[3]
if redis.call('STRLEN', staged) ~= offset then return false end
redis.call('APPEND', staged, part)
redis.call('PEXPIRE', staged, keptMs)
