std = "luajit"
max_line_length = 120

-- Workloads and the probe store into tables that they never read, so that the compiler keeps their allocations.
local WRITE_ONLY_TABLE = "241"
files["test/workloads/lua"] = { ignore = { WRITE_ONLY_TABLE } }
files["native/luajit/probe.lua"] = { ignore = { WRITE_ONLY_TABLE } }
files["test/workloads/lua/tarantool-script.lua"] = { read_globals = { "misc" } }
