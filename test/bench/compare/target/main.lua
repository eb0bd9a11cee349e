-- Obeys the commands of main.js, for LuaJIT. Usage: main.lua numeric|allocating|callbacks
local ffi = require("ffi")
ffi.cdef([[
int floor_start(int withKernel);
int floor_stop(void);
void recording_switch(int on);
double clock_milliseconds(int clock);
]])
local floor = ffi.load("./floor.so")

local workloads, profilers, commands, running, recent = {}, {}, {}, {}, {}

function workloads.numeric()
  local sum = 0
  for i = 1, 20000 do
    sum = (sum + i * i) % 1009
  end
  return sum
end

function workloads.allocating()
  for i = 1, 2000 do
    recent[i % 1024 + 1] = { i, "item" .. i }
  end
  return recent
end

local text = string.rep("some words to match ", 100)
local function descending(a, b) return a > b end
local function capital(word) return word:upper() end
function workloads.callbacks()
  local values = {}
  for i = 1, 500 do
    values[i] = i * 7919 % 503
  end
  table.sort(values, descending)
  return (text:gsub("%a+", capital))
end

function profilers.control()
  return function() return 0 end
end

function profilers.floor()
  assert(floor.floor_start(0) ~= 0, "the kernel refuses perf events; lower kernel.perf_event_paranoid to 2")
  return floor.floor_stop
end

function profilers.profctl(path)
  local sysprof = require("profctl").sysprof
  assert(sysprof.start({ mode = "C", interval = 1, path = path }))
  return function() assert(sysprof.stop()) end
end

profilers["open-recording"] = function()
  floor.recording_switch(1)
  return function() floor.recording_switch(0) end
end

-- This is the module behind -jp. Its callback is wrapped to count the stacks that it really takes.
function profilers.jp()
  local profile, taken = require("jit.profile"), 0
  local start = profile.start
  profile.start = function(mode, callback)
    start(mode, function(...)
      taken = taken + 1
      return callback(...)
    end)
  end
  require("jit.p").start("Fi1", "jp.txt")
  profile.start = start
  return function()
    require("jit.p").stop()
    -- jit.p leaves a finalizer behind, which would stop a later turn.
    collectgarbage()
    return taken
  end
end

function commands.start(name, path) running[name] = profilers[name](path) end
function commands.stop(name) return running[name]() end
function commands.work(units)
  for _ = 1, tonumber(units) do
    workloads[arg[1]]()
  end
end
jit.off(commands.work)

local function clocks()
  return floor.clock_milliseconds(1), floor.clock_milliseconds(2), floor.clock_milliseconds(3)
end

for line in io.lines() do
  local command, first, second = line:match("(%S+) ?(%S*) ?(%S*)")
  local wall, cpu, thread = clocks()
  local value = commands[command](first, second)
  local wallAfter, cpuAfter, threadAfter = clocks()
  local answer = '{"wall":%f,"cpu":%f,"thread":%f,"value":%s}\n'
  io.write(answer:format(wallAfter - wall, cpuAfter - cpu, threadAfter - thread, value or "null"))
  io.flush()
end
