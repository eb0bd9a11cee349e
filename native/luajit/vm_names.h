#pragma once

#include <array>
#include <map>
#include <string>

#include "luajit/api.h"

namespace profctl::lua {

// Names that this build of LuaJIT has for its own things.
struct VmNames {
  std::array<std::string, 256> builtins;
  // Builtins that are written in Lua go by their bare name, such as "remove".
  std::map<std::string, std::string, std::less<>> luaBuiltins;
  std::map<int, std::string> abortReasons;
  std::string opcodes;  // six characters each

  std::string builtin(size_t id) const { return builtins[id].empty() ? "builtin#" + std::to_string(id) : builtins[id]; }
  // It may have a %d or %s for a detail.
  std::string abortReason(int number) const;
};

const VmNames& vmNames();
// Once, before any recording. `modulePath` is where jit.vmdef may be found.
void learnVmNames(lua_State* privateState, std::string_view modulePath);

}  // namespace profctl::lua
