// Opens a Lua state, and then enters a new user namespace, which only a process with one thread may do.
#include <sched.h>

struct lua_State;
extern "C" lua_State* luaL_newstate();
extern "C" void luaL_openlibs(lua_State* state);

int main() {
  luaL_openlibs(luaL_newstate());
  return unshare(CLONE_NEWUSER) == 0 ? 0 : 1;
}
