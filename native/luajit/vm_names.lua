-- Runs in a private VM, and tells `host` the names that differ between builds. `path` is the program's package.path.
local host, path = ...

local function nameAll(prefix, functions)
  for name, value in pairs(functions or {}) do
    if type(value) == "function" and type(name) == "string" then
      host.builtin(value, prefix .. name)
    end
  end
end

local function optional(module)
  local found, value = pcall(require, module)
  return found and value or nil
end

-- Later names replace earlier ones. The installed list comes first, since it could belong to another build.
package.path = path
local vmdef = optional("jit.vmdef") or {}
for id, name in pairs(vmdef.ffnames or {}) do
  host.builtin(id, name)
end
for number, text in pairs(vmdef.traceerr or {}) do
  host.abortReason(number, text)
end
host.opcodeNames(vmdef.bcnames or "")

host.builtin(coroutine.wrap(print), "coroutine.wrap")
host.builtin(ipairs({}), "ipairs")
host.builtin(string.gmatch("", ""), "string.gmatch")
nameAll("file:", getmetatable(io.stdout))
local ffi = optional("ffi")
if ffi then
  nameAll("ffi.C.", debug.getmetatable(ffi.C))
  nameAll("cdata.", debug.getmetatable(ffi.new("int")))
end
local buffer = optional("string.buffer")
if buffer then
  nameAll("buffer:", debug.getmetatable(buffer.new()))
end
for _, module in ipairs({ "table.new", "table.clear" }) do
  host.builtin(optional(module), module)
end
for name, module in pairs(package.loaded) do
  if type(module) == "table" and name ~= "jit.vmdef" then
    nameAll(name == "_G" and "" or name .. ".", module)
  end
end
