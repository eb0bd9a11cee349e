-- Usage: deep-stack.lua CALLS MILLISECONDS
local cpu = require("cpu-time")

local function atTheBottom()
  local sum = 0
  for i = 1, 200000 do sum = (sum + i) % 7 end
  return sum
end

local function descend(calls)
  if calls > 1 then
    descend(calls - 1)
  else
    cpu.repeatFor(tonumber(arg[2]), atTheBottom)
  end
end

descend(tonumber(arg[1]))
