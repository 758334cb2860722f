-- Applies the updates in ARGV to one usage record, each by itself, and returns their results.
local results = {}
for index, text in ipairs(ARGV) do
  local at, update = 5 * index - 4, cjson.decode(text)
  local refusal, held = checkUsage(at, update)
  results[index] = refusal or applyUsage(at, update, held)
end
return results
