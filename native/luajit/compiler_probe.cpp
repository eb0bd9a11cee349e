#include "luajit/compiler_probe.h"

#include "luajit/signal/lua_stack.h"
#include "luajit/values.h"

PROFCTL_EMBED(profctlCompilerScript, "luajit/compiler_probe.lua");

namespace profctl::lua {
namespace {

constexpr uintptr_t kSearchedBytes = 8192;

CompilerFacts facts;

int hasCompiler(lua_State* /*state*/) {
  facts.exists = true;
  return 0;
}

int listenerKey(lua_State* state) {
  facts.listenerKey = static_cast<int>(lua_tonumber(state, 1));
  return 0;
}

// findPenalties(function, position, reason) of the VM's only abort. The index of the next slot follows the table.
int findPenalties(lua_State* state) {
  VmMemory memory;
  const uintptr_t global = memory.read(reinterpret_cast<uintptr_t>(state) + state::kGlobal);
  const uintptr_t instruction = Function(memory, addressAt(state, 1)).code.bytecode() +
                                static_cast<uintptr_t>(lua_tonumber(state, 2)) * Prototype::kInstruction;
  for (uintptr_t offset = 0; offset < kSearchedBytes; offset += sizeof offset) {
    const auto first = memory.read<Penalty>(global + offset);
    if (first.instruction == instruction && first.delay == Penalty::kFirstDelay &&
        first.reason == lua_tonumber(state, 3) &&
        memory.read<uint32_t>(global + offset + Penalty::kSlots * sizeof first) == 1) {
      facts.penalties = offset;
    }
  }
  return 0;
}

// plantDecoy(coroutine, function). The lowest slot of a stack holds the coroutine itself, and nothing else reads it.
int plantDecoy(lua_State* state) {
  VmMemory memory;
  const uintptr_t thread = addressAt(state, 1);
  const uintptr_t bottom = memory.read(thread + state::kStack);
  if (pointerIn(memory.read(bottom)) != thread) return lua_error(state);
  *reinterpret_cast<uint64_t*>(bottom) = ~uint64_t{kFunctionType} << 47 | addressAt(state, 2);
  return 0;
}

int survivesListener(lua_State* state) {
  using enum CompilerFacts::Listening;
  facts.listening = lua_toboolean(state, 1) != 0 ? kSafe : kCrashes;
  return 0;
}

}  // namespace

const CompilerFacts& compilerFacts() { return facts; }

void probeCompiler() {
  lua_State* state = luaL_newstate();
  if (state == nullptr) return;
  const LuaFunction run = [](lua_State* inner) {
    luaL_openlibs(inner);
    const bool loaded = loadScript(inner, profctlCompilerScript,
                                   {{"hasCompiler", hasCompiler},
                                    {"listenerKey", listenerKey},
                                    {"findPenalties", findPenalties},
                                    {"plantDecoy", plantDecoy},
                                    {"survivesListener", survivesListener}});
    if (!loaded) return 0;
    lua_pcall(inner, 1, 0, 0);
    return 0;
  };
  lua_cpcall(state, run, nullptr);
  lua_close(state);
}

}  // namespace profctl::lua
