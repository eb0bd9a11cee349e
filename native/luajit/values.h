#pragma once

#include <string>
#include <string_view>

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

inline void setFunction(lua_State* state, const char* name, LuaFunction function) {
  lua_pushcclosure(state, function, 0);
  lua_setfield(state, -2, name);
}

// Pushes the chunk, or an error.
inline bool loadScript(lua_State* state, std::string_view script) {
  return luaL_loadbuffer(state, script.data(), script.size(), "=profctl") == 0;
}

}  // namespace profctl::lua
