-- Repeats what is dangerous to interrupt, and prints a result that does not depend on how long it took.
-- Usage: hazards.lua HAZARD MILLISECONDS
local cpu = require("cpu-time")
local ffi = require("ffi")
ffi.cdef([[
  void qsort(void* values, size_t count, size_t size, int (*compare)(const int*, const int*));
  int usleep(unsigned microseconds);
  int poll(void* descriptors, unsigned long count, int milliseconds);
]])

local hazards = {}
local recent = {}

function hazards.collections()
  local length = 0
  for i = 1, 20000 do
    recent[i % 2000] = { i, "text" .. i, ffi.new("double[4]") }
    length = length + #recent[i % 2000][2]
  end
  return length
end

local function throwFrom(depth)
  if depth == 0 then error({ code = 3 }) end
  return 1 + throwFrom(depth - 1)
end

local function overflow()
  return 1 + overflow()
end

function hazards.errors()
  local sum = 0
  for i = 1, 200 do
    sum = sum + select(2, pcall(throwFrom, i % 20)).code
    sum = sum + select(2, pcall(table.sort, { 3, 2, 1 }, function() throwFrom(2) end)).code
    sum = sum + #select(2, xpcall(function() return recent.missing.field end, debug.traceback)):sub(1, 5)
    sum = sum + select(2, coroutine.resume(coroutine.create(throwFrom), 3)).code
    sum = sum + (loadstring("not Lua") and 0 or 1)
  end
  return sum, (pcall(overflow))
end

function hazards.finalizers()
  local count = 0
  local function finalize()
    count = count + #{ tostring(count) }
  end
  for _ = 1, 500 do
    getmetatable(newproxy(true)).__gc = finalize
    ffi.gc(ffi.new("int[8]"), finalize)
  end
  -- A trace may hold on to a closure or an object as a constant.
  jit.flush()
  for _ = 1, 3 do collectgarbage() end
  return count
end

local function growStack(depth)
  if depth == 0 then return coroutine.yield(1) end
  return 1 + growStack(depth - 1)
end

function hazards.coroutines()
  local sum = 0
  for i = 1, 1000 do
    local outer = coroutine.wrap(function()
      coroutine.yield(coroutine.wrap(growStack)(i % 100))
      return 2
    end)
    sum = sum + outer() + (i % 2 == 0 and outer() or 0)
  end
  return sum
end

function hazards.callbacks()
  local values = ffi.new("int[300]")
  for i = 0, 299 do values[i] = i * 7919 % 307 end
  local compare = ffi.cast("int (*)(const int*, const int*)", function(a, b)
    recent[1] = { a[0] }
    return a[0] - b[0]
  end)
  ffi.C.qsort(values, 300, 4, compare)
  compare:free()
  return values[0], values[150], values[299]
end
jit.off(hazards.callbacks)

function hazards.flushes()
  local sum = 0
  for round = 1, 10 do
    local source = "local t, n = {}, 0 for i = 1, 500 do t[1] = { i } n = n + (i %% 3 == 0 and %d or 1) end return n"
    sum = sum + assert(loadstring(source:format(round)))()
    if round % 3 == 0 then jit.flush() end
  end
  return sum
end

function hazards.sleeps()
  local interrupted = 0
  for i = 1, 20 do
    for j = 1, 100 * i do recent[j % 100] = { j } end
    if ffi.C.usleep(20) ~= 0 then interrupted = interrupted + 1 end
    if i % 10 == 0 and ffi.C.poll(nil, 0, 1) ~= 0 then interrupted = interrupted + 1 end
  end
  return interrupted
end

local function exitFromDeepInside(...)
  local arguments = { ... }
  coroutine.wrap(function()
    table.sort({ 2, 1 }, function() os.exit(unpack(arguments)) end)
  end)()
end

-- These finalizers run inside lua_close.
local function workWhileClosing()
  for i = 1, 10 do
    recent[-i] = newproxy(true)
    getmetatable(recent[-i]).__gc = function() print(hazards.collections()) end
  end
end

local endings = {
  close = workWhileClosing,
  exitAndClose = function()
    workWhileClosing()
    os.exit(4, true)
  end,
  exit = function() exitFromDeepInside(3) end,
  uncaught = function() throwFrom(5) end,
}

local function described(a, b, c)
  return tostring(a), tostring(b), tostring(c)
end

local hazard = hazards[arg[1]] or hazards.collections
local last
cpu.repeatFor(tonumber(arg[2]), function()
  local result = ("%s %s %s"):format(described(hazard()))
  if result ~= last then print(result) end
  last = result
end)
if not hazards[arg[1]] then endings[arg[1]]() end
