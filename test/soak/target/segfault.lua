-- Works for a while, and then writes to address 0. Usage: segfault.lua MILLISECONDS
local ffi = require("ffi")
require("cpu-time").repeatFor(tonumber(arg[1]), function() return ("x"):rep(1000):upper() end)
ffi.cast("int*", 0)[0] = 1
