-- Usage: namespaces.lua main|child SECONDS
-- Works for that long before and after it enters a new user namespace, which only a process with one thread may do.
local ffi = require("ffi")
ffi.cdef("int fork(void); int unshare(int); int waitpid(int, int*, int);")
local NEW_USER = 0x10000000

local function spin()
  local deadline = os.clock() + tonumber(arg[2])
  repeat
  until os.clock() >= deadline
  return true
end
local function before()
  assert(spin())
end
local function after()
  assert(spin())
end

if arg[1] == "child" and ffi.C.fork() ~= 0 then
  ffi.C.waitpid(-1, nil, 0)
  return
end
before()
print(ffi.C.unshare(NEW_USER), ffi.C.unshare(-1), ffi.errno())
after()
