-- Traces begin in coroutines that have no Lua frame left, and abort. Some builds crash if a listener must be told.
local function join(words)
  return table.concat(words, " ")
end
local length = 0
for _ = 1, 5000 do
  length = length + #coroutine.wrap(join)({ "to", "be" })
end
print(length)
