-- Put after a script that has been made the function `run`. It runs it several times, and returns each result or error.
-- ARGV[1] is a JSON list that has two lists for each run: its keys, as indexes into KEYS, and its arguments' lengths.
-- ARGV[2] is all the arguments, end to end.
local lists, results, used = cjson.decode(ARGV[1]), {}, 0
for at = 1, #lists, 2 do
  local keys, arguments = lists[at], lists[at + 1]
  for index, key in ipairs(keys) do keys[index] = KEYS[key] end
  for index, length in ipairs(arguments) do
    arguments[index] = string.sub(ARGV[2], used + 1, used + length)
    used = used + length
  end
  local ok, result = pcall(run, keys, arguments)
  if not ok then
    result = { err = type(result) == 'table' and result.err or result }
    -- The client looks for a new primary only when the whole call fails.
    if string.find(result.err, 'READONLY', 1, true) then return result end
  end
  results[#results + 1] = result
end
return results
