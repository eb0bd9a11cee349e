// Opens more Lua states than the agent follows.
struct lua_State;
extern "C" lua_State* luaL_newstate();
extern "C" void luaL_openlibs(lua_State* state);

int main() {
  for (int count = 0; count < 70; count++) luaL_openlibs(luaL_newstate());
}
