-- Runs a loop that does nothing but allocate, by turns with and without memprof, and prints the ratios of CPU time.
-- Usage: allocation-loop.lua tables|mixed PAIRS
local cpu = require("cpu-time")
local memprof = require("profctl").memprof

local recent = {}
local loops = {}

function loops.tables()
  for i = 1, 3e6 do
    recent[i % 1024 + 1] = { i }
  end
end

function loops.mixed()
  for i = 1, 1e6 do
    recent[i % 1024 + 1] = { name = "item" .. i, get = function() return i end }
  end
end

local function timed()
  collectgarbage()
  local start = cpu.now()
  loops[arg[1]]()
  return cpu.now() - start
end

timed()
for _ = 1, tonumber(arg[2]) do
  local plain = timed()
  assert(memprof.start("memprof.bin"))
  local recorded = timed()
  assert(memprof.stop())
  print(recorded / plain)
end
