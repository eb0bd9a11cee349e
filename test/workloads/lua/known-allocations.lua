-- Makes a known number of allocations on each marked line, and prints by how many bytes the heap grew.
local ffi = require("ffi")
local memprof = require("profctl").memprof
local newTable = require("table.new")

local COUNT = 5000
local kept = newTable(4 * COUNT, 0)
local slot = { false }
local Point = ffi.typeof("struct { double x, y; }")

local function allocate()
  for i = 1, COUNT do
    kept[i] = {} -- kept tables
  end
  for i = 1, COUNT do
    kept[COUNT + i] = Point(i, i) -- kept cdata
  end
  for i = 1, COUNT do
    kept[2 * COUNT + i] = string.format("unique %08d", i) -- strings from a builtin
  end
  for _ = 1, 2 * COUNT do
    slot[1] = {} -- garbage
  end
  slot[1] = false
  coroutine.wrap(function()
    for i = 1, COUNT do
      kept[3 * COUNT + i] = {} -- in a coroutine
    end
  end)()
  local growing = { 1, 2 } -- first array
  for i = 3, 1024 do
    growing[i] = i -- growth
  end
  kept[0] = growing
  collectgarbage() -- collection
end

-- With the JIT on, this leaves traces, so that the recorded run starts in compiled code.
allocate()
for i = 0, 4 * COUNT do kept[i] = false end
for _ = 1, 10 do collectgarbage() end
collectgarbage("setpause", 1e6)
collectgarbage()

assert(memprof.start("memprof.bin"))
local before = collectgarbage("count")
allocate()
local after = collectgarbage("count")
assert(memprof.stop())
print((after - before) * 1024)
