/* A Lua module that is also called through the FFI. SPIN names its busy function, so that two builds differ. */
#include <lua.h>

__attribute__((noinline)) double SPIN(int turns) {
  volatile double sum = 0;
  for (int i = 0; i < turns; i++) sum += i;
  return sum;
}

static int call_back(lua_State* L) {
  SPIN(100000);
  lua_call(L, 0, 0);
  return 0;
}

int luaopen_c_module(lua_State* L) {
  lua_pushcfunction(L, call_back);
  return 1;
}
