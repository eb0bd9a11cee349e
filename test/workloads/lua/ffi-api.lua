-- Drives the C API through the FFI. Usage: ffi-api.lua LIBRARY DECLARATIONS
local cpu = require("cpu-time")
local ffi = require("ffi")
require("profctl")
ffi.cdef(assert(io.open(arg[2])):read("*a"))
local api = ffi.load(arg[1])

local file = assert(io.open("sysprof.bin", "wb"))
local stops = 0
assert(api.luaM_sysprof_set_writer(function(data, length)
  file:write(ffi.string(data[0], length))
  return length
end) == api.PROFILE_SUCCESS)
assert(api.luaM_sysprof_set_on_stop(function()
  stops = stops + 1
  return file:close() and 0 or 1
end) == api.PROFILE_SUCCESS)
assert(api.luaM_sysprof_set_backtracer(function() end) == api.PROFILE_ERRUSE)

local function payload()
  local sum = 0
  for i = 1, 100000 do sum = (sum + i) % 7 end
  return sum
end

-- Nothing else keeps the buffer from being collected while profctl uses it.
package.loaded.buffer = ffi.new("uint8_t[4096]")
local buffer = package.loaded.buffer
local options = ffi.new("struct luam_Sysprof_Options", api.LUAM_SYSPROF_CALLGRAPH, 1, buffer, ffi.sizeof(buffer))
assert(api.luaM_sysprof_start(nil, options) == api.PROFILE_SUCCESS)
cpu.repeatFor(200, payload)
assert(api.luaM_sysprof_stop(nil) == api.PROFILE_SUCCESS)

local counters = ffi.new("struct luam_Sysprof_Counters")
assert(api.luaM_sysprof_report(counters) == api.PROFILE_SUCCESS)
print("samples", tonumber(counters.samples))
print("stops", stops)
