-- Takes turns at four kinds of work, each in a zone, and prints the milliseconds of CPU time that each took.
local cpu = require("cpu-time")
local zone = require("jit.zone")

local function arithmetic()
  local sum = 0
  for i = 1, 60000 do
    sum = (sum + i * i) % 1009
  end
  return sum
end

local function allocating()
  local recent = {}
  for i = 1, 3000 do
    recent[i % 64] = { i, tostring(i) }
  end
  return recent
end

local function sorting()
  local values = {}
  for i = 1, 500 do
    values[i] = i * 7919 % 503
  end
  table.sort(values, function(a, b)
    return a > b
  end)
end

local text = string.rep("some words to match ", 400)
local function matching()
  local replaced = text:gsub("%a+", string.upper)
  return replaced
end

local turns = {
  { name = "arithmetic", work = arithmetic, length = 24, spent = 0 },
  { name = "allocating", work = allocating, length = 18, spent = 0 },
  { name = "sorting", work = sorting, length = 12, spent = 0 },
  { name = "matching", work = matching, length = 6, spent = 0 },
}

zone("turns")
cpu.repeatFor(tonumber(arg[1]), function()
  for _, turn in ipairs(turns) do
    local start = cpu.now()
    zone(turn.name)
    cpu.repeatFor(turn.length, turn.work)
    zone()
    turn.spent = turn.spent + cpu.now() - start
  end
end)
zone()

for _, turn in ipairs(turns) do
  print(turn.name, turn.spent)
end
