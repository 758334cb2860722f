-- Runs every command that reads and writes need, on keys of its own, and names the first that Redis refuses.
local record, log, list, staged = KEYS[1], KEYS[2], KEYS[3], KEYS[4]
local commands = {
  { 'HSET', record, 'head', '' }, { 'HGET', record, 'head' }, { 'HMGET', record, 'head' }, { 'HSTRLEN', record, 'head' },
  { 'HSCAN', record, 0 }, { 'ZLEXCOUNT', list, '-', '+' },
  { 'HDEL', record, 'head' }, { 'EXISTS', record }, { 'TIME' },
  { 'XADD', log, 'MAXLEN', 1, '*', 'entry', '' }, { 'XRANGE', log, '-', '+' }, { 'XTRIM', log, 'MINID', 0 },
  { 'ZADD', list, 0, '' }, { 'ZCARD', list }, { 'ZRANGEBYLEX', list, '-', '+' }, { 'ZREM', list, '' },
  { 'APPEND', staged, '' }, { 'PEXPIRE', staged, 1000 }, { 'STRLEN', staged }, { 'GET', staged },
  { 'UNLINK', staged, log },
}
for _, command in ipairs(commands) do
  local answer = redis.pcall(unpack(command))
  if type(answer) == 'table' and answer.err then return redis.error_reply(answer.err .. ', at ' .. command[1]) end
end
return 1
