-- Usage: takes-descriptors.lua SECONDS [fork]
-- Again and again it closes all descriptors, puts a file of its own in each place, and checks that nobody touches them.
-- A file named "done" ends it sooner.
local ffi = require("ffi")
ffi.cdef([[
int close(int); int dup2(int, int); int open(const char*, int, ...); int fork(void); int waitpid(int, int*, int);
long lseek(int, long, int);
]])
local C = ffi.C
local LAST, READ_WRITE_CREATE, FROM_HERE = 63, 66, 1

if arg[2] == "fork" and C.fork() ~= 0 then
  local status = ffi.new("int[1]")
  C.waitpid(-1, status, 0)
  os.exit(status[0] == 0 and 0 or 1)
end

local file = assert(io.open("mine.txt", "w"))
file:write("mine\n")
file:close()

local function takeAll()
  for fd = 3, LAST do
    C.close(fd)
  end
  assert(C.open("mine.txt", READ_WRITE_CREATE, ffi.new("int", 420)) == 3, "the lowest descriptor is taken")
  for fd = 4, LAST do
    C.dup2(3, fd)
  end
end

local function work()
  local kept = {}
  for i = 1, 2e4 do
    kept[i % 100] = { i }
  end
  return kept
end

print("ready")
io.stdout:flush()
while os.clock() < tonumber(arg[1]) and C.open("done", 0) < 0 do
  takeAll()
  work()
  for fd = 3, LAST do
    assert(C.lseek(fd, 0, FROM_HERE) == 0, "a descriptor was read, written or closed")
  end
end
print("untouched")
