std = "luajit"
max_line_length = 120

-- Workloads and the probe store into tables that they never read, so that the compiler keeps their allocations.
local WRITE_ONLY_TABLE = "241"
files["test/workloads/lua"] = { ignore = { WRITE_ONLY_TABLE } }
files["native/luajit/probe.lua"] = { ignore = { WRITE_ONLY_TABLE } }
files["test/workloads/lua/tarantool-script.lua"] = { read_globals = { "misc" } }

-- Scripts for real programs, with the globals that those provide or call.
files["test/programs/projects/nginx"] = { std = "+ngx_lua" }
files["test/programs/projects/neovim"] = { read_globals = { "vim" } }
files["test/programs/projects/sysbench"] = { globals = { "event", "thread_done" } }
files["test/programs/projects/wrk"] = {
  read_globals = { "wrk", "number" },
  globals = { "setup", "init", "request", "response", "done", "answers", "bytes" },
}
