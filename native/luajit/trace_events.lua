-- Listens to the compiler. The VM has one listener for each kind of event, so the program's own (such as jit.v) is kept
-- here and called after `record`.
local record, registry = ...
local jit = registry._LOADED.jit
local attach = jit and jit.attach
if not attach then
  return
end

local others
local function listen(...)
  record(...)
  if others then
    return others(...)
  end
end

local before = {}
for key, listener in pairs(registry._VMEVENTS or {}) do
  before[key] = listener
end
attach(listen, "trace")
for key, listener in pairs(registry._VMEVENTS or {}) do
  if listener == listen then
    others = before[key]
  end
end

function jit.attach(listener, event)
  if event == "trace" and type(listener) == "function" then
    others = listener
    return
  end
  if event == nil and listener == others then
    others = nil
  end
  return attach(listener, event)
end
