-- Put after a script that has been made the function `run`. It runs it several times, and returns each result or error.
-- ARGV[1] is a JSON list with each run's number of keys and of arguments. Those follow, one run after another.
local function slice(list, from, count)
  local part = {}
  for index = 1, count do part[index] = list[from + index] end
  return part
end

local counts, results = cjson.decode(ARGV[1]), {}
local keysUsed, argumentsUsed = 0, 1
for at = 1, #counts, 2 do
  local ok, result = pcall(run, slice(KEYS, keysUsed, counts[at]), slice(ARGV, argumentsUsed, counts[at + 1]))
  if not ok then
    result = { err = type(result) == 'table' and result.err or result }
    -- The client looks for a new primary only when the whole call fails.
    if string.find(result.err, 'READONLY', 1, true) then return result end
  end
  results[#results + 1] = result
  keysUsed, argumentsUsed = keysUsed + counts[at], argumentsUsed + counts[at + 1]
end
return results
