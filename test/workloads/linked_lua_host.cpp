// Embeds the system's LuaJIT and knows nothing of profctl. It forks first, as a server does, and both run argv[1].
#include <sys/wait.h>
#include <unistd.h>

extern "C" {
struct lua_State;
lua_State* luaL_newstate();
void luaL_openlibs(lua_State* state);
int luaL_loadstring(lua_State* state, const char* code);
int lua_pcall(lua_State* state, int arguments, int results, int handler);
void lua_close(lua_State* state);
}

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  lua_State* state = luaL_newstate();
  luaL_openlibs(state);
  const pid_t child = fork();
  const bool failed = luaL_loadstring(state, argv[1]) != 0 || lua_pcall(state, 0, 0, 0) != 0;
  lua_close(state);
  int status = 0;
  if (child > 0) waitpid(child, &status, 0);
  return failed || status != 0 ? 1 : 0;
}
