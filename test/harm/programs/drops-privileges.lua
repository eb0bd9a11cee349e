-- Usage: drops-privileges.lua UID
-- A master with no umask, which for each line of its input forks a worker that becomes that user and spins.
local ffi = require("ffi")
ffi.cdef("int fork(void); int setuid(int); int umask(int); int getpid(void);")

local function serve()
  while true do
    os.clock()
  end
end

ffi.C.umask(0)
io.stdout:setvbuf("line")
print("master " .. ffi.C.getpid() .. ";")
for name in io.lines() do
  if ffi.C.fork() == 0 then
    assert(ffi.C.setuid(tonumber(arg[1])) == 0)
    print(name .. " " .. ffi.C.getpid() .. ";")
    serve()
  end
end
