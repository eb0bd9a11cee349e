-- Uses the global `misc` and nothing else, as a script for Tarantool does.
local function payload()
  local strings = {}
  local deadline = os.clock() + 0.2
  while os.clock() < deadline do
    for i = 1, 10000 do strings[i % 100 + 1] = "item" .. i end
  end
end

local started, message = misc.sysprof.start({ mode = "C", interval = 1, path = "cpu.bin" })
assert(started, message)
payload()
assert(misc.sysprof.stop())

local report = misc.sysprof.report()
print("samples", report.samples)
for state, count in pairs(report.vmstate) do
  assert(report[state] == count)
  print(state, count)
end

assert(misc.memprof.start("memory.bin"))
payload()
assert(misc.memprof.stop())
