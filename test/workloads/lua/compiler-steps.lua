-- Takes one step for each line of input, and then says what is attached to its VM.
local steps = {}

function steps.early()
  for i = 1, 1e5 do -- the early loop
    steps.last = function() return i end
  end
end

function steps.late()
  for i = 1, 1e5 do -- the late loop
    steps.last = function() return i end
  end
end

local heard = 0
function steps.listen()
  jit.attach(function(what) heard = heard + (what == "abort" and 1 or 0) end, "trace")
end

-- A command from outside takes effect at the VM's next allocation.
function steps.look()
  steps.last = {}
end

local count = 0
for line in io.lines() do
  steps[line]()
  count = count + 1
  local listener = next(debug.getregistry()._VMEVENTS or {}) ~= nil
  local changed = debug.gethook() ~= nil or not tostring(jit.attach):find("builtin")
  print(("step %d: listener %s, changed %s, heard %d;"):format(count, listener, changed, heard))
  io.stdout:flush()
end
