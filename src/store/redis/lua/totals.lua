-- Returns the length of a usage record's list, and the fields ARGV of its totals, at one instant.
return { redis.call('ZCARD', KEYS[1]), unpack(redis.call('HMGET', KEYS[2], unpack(ARGV))) }
