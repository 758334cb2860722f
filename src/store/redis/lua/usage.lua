-- Put before the scripts that update a usage record. It does what applyUpdate does in ../../usage.ts.
-- An update has five keys, from KEYS[at] on:
--   the log's hash, and its list
--   users   a sorted set of term, a zero byte, holder
--   totals  a hash: 'n' and a term for its holders, 's' and a term for its sum, 'v' for the version
--   held    the holder's own hash: each term's amount, and under the empty name its stamp
-- A result is the refusal or '', the stamp before, the term at its limit or the new version, and then terms and sums.
local NONE = -1

-- Writes nothing. Gives a refusal, or else nil and what the holder has: its stamp, and then its amounts.
local function checkUsage(at, update)
  if update.ifHead and redis.call('HGET', KEYS[at], 'head') ~= update.ifHead then return { 'head', '' } end
  if not update.stamp then return nil end
  local fields = { '' }
  for index, share in ipairs(update.shares) do fields[index + 1] = share[1] end
  local held = redis.call('HMGET', KEYS[at + 4], unpack(fields))
  held[1] = held[1] or ''
  if update.ifStamp and held[1] ~= update.ifStamp then return { 'stamp', held[1] } end
  for index, share in ipairs(update.shares) do
    if tonumber(share[3]) then
      local rise = share[2] - (tonumber(held[index + 1]) or 0)
      if rise > 0 and (tonumber(redis.call('HGET', KEYS[at + 3], 's' .. share[1])) or 0) + rise > share[3] then
        return { 'limit', held[1], share[1] }
      end
    end
  end
  return nil, held
end

local function applyUsage(at, update, held)
  if not held then return { '', '' } end
  local list, users, totals, own = KEYS[at + 1], KEYS[at + 2], KEYS[at + 3], KEYS[at + 4]
  local result = { '', held[1] }
  local kept, dropped, joining, leaving = { '', update.stamp }, {}, {}, {}
  local suffix = '\0' .. update.holder
  for index, share in ipairs(update.shares) do
    local term, before, amount = share[1], tonumber(held[index + 1]) or NONE, tonumber(share[2]) or NONE
    if amount > before or (amount < before and not update.onlyRaises) then
      local step
      if amount == NONE then
        step = '-1'
        dropped[#dropped + 1] = term
        leaving[#leaving + 1] = term .. suffix
      else
        kept[#kept + 1] = term
        kept[#kept + 1] = amount == 0 and '0' or amount
        if before == NONE then
          step = '1'
          joining[#joining + 1] = '0'
          joining[#joining + 1] = term .. suffix
        end
      end
      if string.sub(term, 1, 1) ~= '=' then
        local isLast = step and redis.call('HINCRBY', totals, 'n' .. term, step) <= 0
        if isLast then redis.call('HDEL', totals, 'n' .. term, 's' .. term) end
        local rise = math.max(amount, 0) - math.max(before, 0)
        if rise ~= 0 then
          local sum = '0'
          if not isLast then
            sum = string.format('%.0f', (tonumber(redis.call('HGET', totals, 's' .. term)) or 0) + rise)
            redis.call('HSET', totals, 's' .. term, sum)
          end
          result[3] = result[3] or redis.call('HINCRBY', totals, 'v', '1')
          result[#result + 1] = term
          result[#result + 1] = sum
        end
      end
    end
  end
  if #joining > 0 then redis.call('ZADD', users, unpack(joining)) end
  if #leaving > 0 then redis.call('ZREM', users, unpack(leaving)) end
  if update.stamp == '' then
    redis.call('UNLINK', own)
    redis.call('ZREM', list, update.holder)
    return result
  end
  redis.call('HSET', own, unpack(kept))
  if #dropped > 0 then redis.call('HDEL', own, unpack(dropped)) end
  if held[1] == '' then redis.call('ZADD', list, 0, update.holder) end
  return result
end
