// Makes a Lua state on the main thread, and runs it on another.
#include <thread>

struct lua_State;
extern "C" lua_State* luaL_newstate();
extern "C" void luaL_openlibs(lua_State* state);
extern "C" int luaL_loadstring(lua_State* state, const char* code);
extern "C" int lua_pcall(lua_State* state, int arguments, int results, int handler);

int main() {
  lua_State* state = luaL_newstate();
  luaL_openlibs(state);
  int status = luaL_loadstring(state, "kept = ('x'):rep(1e6) repeat until os.clock() > 0.5");
  std::thread([&] { status |= lua_pcall(state, 0, 0, 0); }).join();
  return status;
}
