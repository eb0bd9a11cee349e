-- Spends time in functions that are defined in each of the usual ways, and in builtins.
local cpu = require("cpu-time")

local function spin()
  local sum = 0
  for i = 1, 20000 do sum = (sum + i) % 7 end
  return sum
end

local Account = {
  inConstructor = function()
    spin()
  end,
}
function Account.field()
  spin()
end
function Account:method()
  spin(self)
end
local assigned = function()
  spin()
end
local fromString = assert(loadstring("local spin = ...\nlocal function loaded()\nspin()\nend\nreturn loaded"))(spin)

local words = {}
for i = 1, 2000 do words[i] = "word" end
local text = table.concat(words)
local function builtins()
  return { table.concat(words), text:upper(), (text:find("%d")) }
end

for _, work in ipairs({ Account.inConstructor, Account.field, Account.method, assigned, fromString, builtins }) do
  cpu.repeatFor(50, work)
end
