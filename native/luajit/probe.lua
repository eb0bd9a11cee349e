-- Runs in a private VM. `host` holds the C functions that look at the VM from inside.
local host = ...

-- The first four instructions of `sample` fetch from a local, an upvalue, a global and a field.
local upvalue
local function sample(argument)
  return argument, upvalue, print, argument.field
end
upvalue = sample
host.readOpcodes(sample)

host.inMainState()
coroutine.wrap(function()
  host.inCoroutine()
end)()
host.watchAllocator()
collectgarbage()

-- Each function passes on the line that it is at, for the walk to find.
local function here()
  return debug.getinfo(2, "l").currentline
end
local function inner(...)
  host.expectLines(here(), ...)
end
local function middle(line)
  coroutine.wrap(function(...) inner(here(), ...) end)(here(), line)
end
assert(pcall(middle, here()))

if not (jit and jit.status()) then
  return
end
local kept = {}
local function make(value)
  kept[1] = value
  kept[2] = { value }
end
local function loop()
  for i = 1, 200 do
    make(i)
  end
end
jit.flush()
loop()
local _, address = require("jit.util").tracemc(1)
if address then
  host.findTraces(address)
  host.expectInlined(debug.getinfo(make, "S").linedefined)
  loop()
end
