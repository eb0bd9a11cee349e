#include "luajit/vm_names.h"

#include "luajit/signal/lua_stack.h"
#include "luajit/values.h"

PROFCTL_EMBED(profctlNamesScript, "luajit/vm_names.lua");

namespace profctl::lua {
namespace {

VmNames& names() {
  static VmNames& instance = *new VmNames;
  return instance;
}

// builtin(function or id, name)
int builtin(lua_State* state) {
  VmMemory memory;
  const Function function(memory, reinterpret_cast<uintptr_t>(lua_topointer(state, 1)));
  const size_t id = function ? function.id : static_cast<size_t>(lua_tonumber(state, 1));
  if (function.code) names().luaBuiltins[std::string(function.code.chunkName())] = textAt(state, 2);
  else if (id > function::kHostId && id < names().builtins.size()) names().builtins[id] = textAt(state, 2);
  return 0;
}

int abortReason(lua_State* state) {
  names().abortReasons[static_cast<int>(lua_tonumber(state, 1))] = textAt(state, 2);
  return 0;
}

int opcodeNames(lua_State* state) {
  names().opcodes = textAt(state, 1);
  return 0;
}

}  // namespace

std::string VmNames::abortReason(int number) const {
  const auto known = abortReasons.find(number);
  return known != abortReasons.end() ? known->second
                                     : "reason " + std::to_string(number) + " (jit.vmdef was not found)";
}

const VmNames& vmNames() { return names(); }

void learnVmNames(lua_State* state, std::string_view modulePath) {
  if (!loadScript(state, profctlNamesScript)) return;
  lua_createtable(state, 0, 0);
  setFunction(state, "builtin", builtin);
  setFunction(state, "abortReason", abortReason);
  setFunction(state, "opcodeNames", opcodeNames);
  pushText(state, modulePath);
  lua_pcall(state, 2, 0, 0);
}

}  // namespace profctl::lua
