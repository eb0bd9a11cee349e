-- Loads each C module in turn, uses it and unloads it, so that the next is likely to get its addresses.
local cpu = require("cpu-time")

local function calledBack()
  local sum = 0
  for i = 1, 30000 do sum = (sum + i) % 7 end
  return sum
end

local function isMapped(path)
  local maps = assert(io.open("/proc/self/maps"))
  local text = maps:read("*a")
  maps:close()
  return text:find(path, 1, true) ~= nil
end

local function use(path)
  local callBack = assert(package.loadlib(path, "luaopen_c_module"))()
  cpu.repeatFor(300, function()
    callBack(calledBack)
  end)
end

local function unload(path)
  debug.getregistry()["LOADLIB: " .. path] = nil
  collectgarbage()
  collectgarbage()
  assert(not isMapped(path), "the module is still loaded")
end

local function first()
  use(arg[1])
end
local function second()
  use(arg[2])
end

first()
unload(arg[1])
second()
unload(arg[2])
