-- Records once, forbids perf events for all its threads on pain of death, and records again to sysprof.bin.
local ffi = require("ffi")
ffi.cdef([[
void* seccomp_init(uint32_t); int seccomp_attr_set(void*, int, uint32_t); int seccomp_load(void*);
int seccomp_rule_add(void*, uint32_t, int, unsigned, ...); int seccomp_syscall_resolve_name(const char*);
]])
local seccomp = ffi.load("libseccomp.so.2")
local ALLOW, KILL_PROCESS, ALL_THREADS = 0x7fff0000, 0x80000000, 4
local sysprof = require("profctl").sysprof

local function record()
  assert(sysprof.start({ path = "sysprof.bin" }))
  local deadline = os.clock() + 0.2
  repeat
  until os.clock() > deadline
  assert(sysprof.stop())
end

record()
local filter = seccomp.seccomp_init(ALLOW)
assert(seccomp.seccomp_attr_set(filter, ALL_THREADS, 1) == 0)
assert(seccomp.seccomp_rule_add(filter, KILL_PROCESS, seccomp.seccomp_syscall_resolve_name("perf_event_open"), 0) == 0)
assert(seccomp.seccomp_load(filter) == 0)
record()
print("alive")
