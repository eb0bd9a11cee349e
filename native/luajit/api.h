// The part of LuaJIT's C API that is used here. It is looked up at run time, so that building needs no Lua headers and
// the library can be preloaded into programs that have no Lua.
#pragma once

#include <cstddef>

struct lua_State;

namespace profctl::lua {

using LuaFunction = int (*)(lua_State* state);
using Allocator = void* (*)(void* data, void* block, size_t oldSize, size_t size);
using ProfileCallback = void (*)(void* data, lua_State* state, int samples, int vmState);

constexpr int kRegistry = -10000;
constexpr int kGlobals = -10002;
enum ValueType : signed char { kNone = -1, kNil, kBoolean, kPointer, kNumber, kString, kTable, kFunction };

// lua_Debug
struct Activation {
  int event;
  const char *name, *nameKind, *kind, *source;
  int currentLine, upvalueCount, firstLine, lastLine;
  char shortSource[60];
  int frame;
};
using Hook = void (*)(lua_State* state, Activation* activation);
constexpr int kCountHook = 1 << 3;

// clang-format off
#define PROFCTL_LUA_FUNCTIONS(F) \
  F(luaL_newstate, lua_State*, ()) \
  F(luaL_openlibs, void, (lua_State*)) \
  F(luaL_loadbuffer, int, (lua_State*, const char*, size_t, const char*)) \
  F(lua_close, void, (lua_State*)) \
  F(lua_pcall, int, (lua_State*, int, int, int)) \
  F(lua_cpcall, int, (lua_State*, LuaFunction, void*)) \
  F(lua_error, int, (lua_State*)) \
  F(lua_gettop, int, (lua_State*)) \
  F(lua_settop, void, (lua_State*, int)) \
  F(lua_type, int, (lua_State*, int)) \
  F(lua_pushvalue, void, (lua_State*, int)) \
  F(lua_pushthread, int, (lua_State*)) \
  F(lua_pushnil, void, (lua_State*)) \
  F(lua_pushboolean, void, (lua_State*, int)) \
  F(lua_pushnumber, void, (lua_State*, double)) \
  F(lua_pushlstring, void, (lua_State*, const char*, size_t)) \
  F(lua_pushcclosure, void, (lua_State*, LuaFunction, int)) \
  F(lua_toboolean, int, (lua_State*, int)) \
  F(lua_tocfunction, LuaFunction, (lua_State*, int)) \
  F(lua_tonumber, double, (lua_State*, int)) \
  F(lua_tolstring, const char*, (lua_State*, int, size_t*)) \
  F(lua_topointer, const void*, (lua_State*, int)) \
  F(lua_touserdata, void*, (lua_State*, int)) \
  F(lua_newuserdata, void*, (lua_State*, size_t)) \
  F(lua_createtable, void, (lua_State*, int, int)) \
  F(lua_getfield, void, (lua_State*, int, const char*)) \
  F(lua_setfield, void, (lua_State*, int, const char*)) \
  F(lua_rawget, void, (lua_State*, int)) \
  F(lua_rawgeti, void, (lua_State*, int, int)) \
  F(lua_rawseti, void, (lua_State*, int, int)) \
  F(lua_setmetatable, int, (lua_State*, int)) \
  F(lua_getallocf, Allocator, (lua_State*, void**)) \
  F(lua_setallocf, void, (lua_State*, Allocator, void*)) \
  F(lua_getstack, int, (lua_State*, int, Activation*)) \
  F(lua_getinfo, int, (lua_State*, const char*, Activation*)) \
  F(lua_gethook, Hook, (lua_State*)) \
  F(lua_sethook, int, (lua_State*, Hook, int, int)) \
  F(luaJIT_profile_start, void, (lua_State*, const char*, ProfileCallback, void*)) \
  F(luaJIT_profile_stop, void, (lua_State*))
// clang-format on

// NOLINTNEXTLINE(bugprone-macro-parentheses): the arguments are types
#define PROFCTL_DECLARE(name, Result, parameters) extern Result(*name) parameters;
PROFCTL_LUA_FUNCTIONS(PROFCTL_DECLARE)
#undef PROFCTL_DECLARE

// Finds a function in the Lua that `caller`, an address of code, belongs to or uses. Never this library's own.
void* findHostFunction(const void* caller, const char* name);
// False unless that Lua is LuaJIT 2.1.
bool bindApi(const void* caller);

}  // namespace profctl::lua
