-- Two functions that a trace takes in whole, with no store or branch to tell them apart, and one that allocates.
local cpu = require("cpu-time")
local slot = {}

local function heavy(x)
  return ((((((x / 1.1 + 1) / 1.2 + 1) / 1.3 + 1) / 1.4 + 1) / 1.5 + 1) / 1.6 + 1)
end

local function light(x)
  return (x / 1.7 + 1) / 1.8 + 1
end

local function arithmetic()
  local x = 1
  for _ = 1, 100000 do
    x = light(heavy(x))
  end
  return x
end

local function make()
  return {} -- inlined allocation
end

cpu.repeatFor(300, arithmetic)
for _ = 1, 5000 do
  slot[1] = make()
end
