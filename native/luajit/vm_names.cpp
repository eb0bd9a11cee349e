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
  const Function function(memory, addressAt(state, 1));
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
  const bool loaded = loadScript(state, profctlNamesScript,
                                 {{"builtin", builtin}, {"abortReason", abortReason}, {"opcodeNames", opcodeNames}});
  if (!loaded) return;
  pushText(state, modulePath);
  lua_pcall(state, 2, 0, 0);
}

}  // namespace profctl::lua
