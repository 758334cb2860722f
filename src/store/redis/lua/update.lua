-- Applies the update in ARGV[1] to a usage record, and returns its result.
local update = cjson.decode(ARGV[1])
local refusal, held = checkUsage(1, update)
return refusal or applyUsage(1, update, held)
