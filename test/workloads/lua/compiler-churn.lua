-- Keeps the compiler and the trace exits busy.
local cpu = require("cpu-time")

local source = { "local t, sum = {}, 0 for i = 1, 400 do" }
for i = 1, 30 do
  source[#source + 1] = ("if i %% %d == 0 then sum = sum + math.floor(i / %d) else t[%d] = sum end"):format(i + 1, i, i)
end
local branchy = assert(loadstring(table.concat(source, "\n") .. " end", "=branchy"))

local function compiling()
  jit.flush()
  branchy()
end

local function leaving()
  for _ = 1, 2000 do
    for i = 1, 4 do
      if i == 3 then break end
    end
  end
end

cpu.repeatFor(300, compiling)
jit.opt.start("hotexit=1000000", "maxside=0")
cpu.repeatFor(100, leaving)
