#pragma once

#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>

#include "luajit/api.h"

// Defines `name` as the text of a Lua file under native/.
#define PROFCTL_EMBED(name, path)                                                       \
  asm(".pushsection .rodata\n" #name ": .incbin \"" path "\"\n.byte 0\n.popsection\n"); \
  extern "C" __attribute__((visibility("hidden"))) const char name[]  // NOLINT(bugprone-macro-parentheses)

namespace profctl::lua {

inline void pushText(lua_State* state, std::string_view text) { lua_pushlstring(state, text.data(), text.size()); }
inline void pop(lua_State* state, int count = 1) { lua_settop(state, -count - 1); }

// Empty unless the value is a string.
inline std::string_view textAt(lua_State* state, int index) {
  size_t length = 0;
  const char* text = lua_type(state, index) == kString ? lua_tolstring(state, index, &length) : "";
  return {text, length};
}

inline uintptr_t addressAt(lua_State* state, int index) {
  return reinterpret_cast<uintptr_t>(lua_topointer(state, index));
}

inline void setFunction(lua_State* state, const char* name, LuaFunction function) {
  lua_pushcclosure(state, function, 0);
  lua_setfield(state, -2, name);
}

// Pushes the chunk and a table of the functions that it may call, or else an error.
inline bool loadScript(lua_State* state, std::string_view script,
                       std::initializer_list<std::pair<const char*, LuaFunction>> functions) {
  if (luaL_loadbuffer(state, script.data(), script.size(), "=profctl") != 0) return false;
  lua_createtable(state, 0, 0);
  for (const auto& [name, function] : functions) setFunction(state, name, function);
  return true;
}

}  // namespace profctl::lua
