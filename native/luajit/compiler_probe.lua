-- Runs in a private VM that has compiled nothing yet. `host` holds the C functions that look at the VM from inside.
local host = ...
if not (jit and jit.status()) then
  return
end
host.hasCompiler()
-- Only the functions that are meant to get hot may leave a mark in the compiler.
jit.off(true, true)
jit.opt.start("hotloop=2")
collectgarbage("stop")

local start, position, reason
local abortedIn = {}
jit.attach(function(what, _, where, pc, why)
  if what == "start" then
    start, position = where, pc
  elseif what == "abort" then
    abortedIn[where], reason = true, why
  end
end, "trace")
host.listenerKey((next(debug.getregistry()._VMEVENTS)))

local function uncompiled() end
local function loop()
  for _ = 1, 20 do
    uncompiled()
  end
end
jit.on(loop)
loop()
host.findPenalties(start, position, reason)

-- To tell a listener of an abort, LuaJIT searches down the stack for a Lua function. A coroutine that has tail-called a
-- builtin has none, and a faulty build goes past the bottom and crashes. Here it finds a decoy there.
local function decoy() end
local function body(list)
  return table.concat(list, ",")
end
jit.on(body)
for _ = 1, 300 do
  local thread = coroutine.create(body)
  host.plantDecoy(thread, decoy)
  coroutine.resume(thread, { "a", "b" })
  if abortedIn[decoy] or abortedIn[table.concat] then
    return host.survivesListener(not abortedIn[decoy])
  end
end
