-- A loop that compiles and one that cannot, each in a zone, and a list that only grows.
local zone = require("jit.zone")

local function compiled(count)
  local sum = 0
  for i = 1, count do sum = sum + i % 7 end
  return sum
end

local function closures(count)
  local sum = 0
  for i = 1, count do
    local function get() return i end
    sum = sum + get()
  end
  return sum
end

local kept = {}
local function remember()
  kept[#kept + 1] = string.rep("x", 20000) .. #kept
end

print("ready")
io.stdout:flush()
repeat
  zone("fast")
  compiled(3e5)
  zone()
  zone("slow")
  closures(2e4)
  zone()
  if #kept < 2000 then remember() end
until os.clock() > tonumber(arg[1])
collectgarbage()
