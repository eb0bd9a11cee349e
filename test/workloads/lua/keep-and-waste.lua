-- Keeps 20 MB and wastes 200 MB, in blocks of 1,000 bytes and a header.
local ffi = require("ffi")
local Block = ffi.typeof("char[1000]")
local slot = {}

local function keep(list)
  for i = 1, 20000 do list[i] = Block() end
end

local function waste()
  for _ = 1, 200000 do slot[1] = Block() end
end

local function work()
  package.loaded.kept = {}
  keep(package.loaded.kept)
  waste()
end

work()
collectgarbage()
