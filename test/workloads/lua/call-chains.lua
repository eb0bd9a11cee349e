-- Each scene reaches a leaf of its own by one known chain of calls. No call is a tail call, which would leave no frame.
local cpu = require("cpu-time")
local ffi = require("ffi")
ffi.cdef([[
  void qsort(void* values, size_t count, size_t size, int (*compare)(const int*, const int*));
  double spin_in_c(int turns);
]])
local library = ffi.load(arg[1])
local sink = 0

local function comparator(a, b)
  for i = 1, 200 do sink = (sink + i) % 7 end
  return a < b
end
local function sortScene()
  table.sort({ 5, 3, 8, 1, 9, 2, 7, 4, 6, 15, 13, 18, 11, 19, 12, 17, 14, 16 }, comparator)
end

local function replacer()
  for i = 1, 2000 do sink = (sink + i) % 7 end
end
local function gsubScene()
  string.gsub("a b c d e f g h", "%a", replacer)
end

local function protectedLeaf()
  for i = 1, 20000 do sink = (sink + i) % 7 end
end
local function protectedMiddle()
  xpcall(protectedLeaf, print)
end
local function pcallScene()
  pcall(protectedMiddle)
end

local function onAdd()
  for i = 1, 20000 do sink = (sink + i) % 7 end
  return 1
end
local addable = setmetatable({}, { __add = onAdd })
local function onIndex()
  return (addable + 1) * 2
end
local indexable = setmetatable({}, { __index = onIndex })
local function metamethodScene()
  sink = indexable.missing
end

local function varargLeaf(...)
  local count = select("#", ...)
  for i = 1, 20000 do sink = (sink + i + count) % 7 end
end
local function varargMiddle(...)
  varargLeaf(0, ...)
end
local function varargScene()
  varargMiddle(1, 2, 3)
end

local function ffiScene()
  for _ = 1, 200 do sink = library.spin_in_c(2000) end
end

local function ffiComparator(a, b)
  for i = 1, 2000 do sink = (sink + i) % 7 end
  return a[0] - b[0]
end
local callback = ffi.cast("int (*)(const int*, const int*)", ffiComparator)
local function qsortScene()
  ffi.C.qsort(ffi.new("int[8]", 5, 3, 8, 1, 9, 2, 7, 4), 8, 4, callback)
end
jit.off(qsortScene)

local function innerBody()
  while true do
    for i = 1, 20000 do sink = (sink + i) % 7 end
    coroutine.yield()
  end
end
local inner = coroutine.create(innerBody)
local function outerBody()
  while true do
    coroutine.resume(inner)
    coroutine.yield()
  end
end
local outer = coroutine.wrap(outerBody)
local function coroutineScene()
  outer()
end

local function finalizer()
  for i = 1, 100000 do sink = (sink + i) % 7 end
end
local function finalizerScene()
  getmetatable(newproxy(true)).__gc = finalizer
  collectgarbage()
end

local recent = {}
local function garbageScene()
  for i = 1, 20000 do recent[i % 512] = { i } end
end

local function inlinedLeaf(i)
  if i % 2 == 2 then return 0 end
  recent[1] = math.sin(i) + math.cos(i)
  return 1
end
local function inliningScene()
  for i = 1, 20000 do sink = inlinedLeaf(i) end
end

local scenes = {
  sortScene, gsubScene, pcallScene, metamethodScene, varargScene, ffiScene, qsortScene, coroutineScene,
  finalizerScene, garbageScene, inliningScene,
}
for _, scene in ipairs(scenes) do
  cpu.repeatFor(100, scene)
end
