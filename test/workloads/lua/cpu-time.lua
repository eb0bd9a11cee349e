-- The thread's own CPU time, which neither a busy machine nor the profiler's threads add to.
local ffi = require("ffi")
ffi.cdef([[
  struct workload_time { long seconds, nanoseconds; };
  int clock_gettime(int clock, struct workload_time* time);
]])

local THREAD_CLOCK = 3
local time = ffi.new("struct workload_time")
local cpu = {}

function cpu.now()
  ffi.C.clock_gettime(THREAD_CLOCK, time)
  return tonumber(time.seconds) * 1e3 + tonumber(time.nanoseconds) / 1e6
end

function cpu.repeatFor(milliseconds, work)
  local deadline = cpu.now() + milliseconds
  repeat
    work()
  until cpu.now() >= deadline
end

-- Compiled, these would take the work into their own traces.
jit.off(cpu.now)
jit.off(cpu.repeatFor)

return cpu
