#include "luajit/agent.h"

#include <algorithm>

#include "core/agent.h"
#include "core/agent_thread.h"
#include "core/descriptor_table.h"
#include "core/forks.h"
#include "core/notice.h"
#include "core/profiler.h"
#include "luajit/lua_thread.h"
#include "luajit/namespaces.h"
#include "luajit/probe.h"
#include "luajit/signal/layout.h"
#include "luajit/signal/words.h"
#include "luajit/values.h"
#include "luajit/vm_names.h"

namespace profctl::lua {
namespace {

constexpr const char* kSentinelKey = "profctl.sentinel";

struct Owner {
  std::atomic<const void*> registry{nullptr};
  void (*stop)() = nullptr;
};

Owner owners[2];
std::atomic<bool> prepared{false};
bool walksStacks = false;

std::string fieldOfModule(lua_State* state, const char* module, const char* field) {
  const int top = lua_gettop(state);
  lua_getfield(state, kRegistry, "_LOADED");
  for (const char* key : {module, field}) {
    if (lua_type(state, -1) == kTable) lua_getfield(state, -1, key);
  }
  std::string text(textAt(state, -1));
  lua_settop(state, top);
  return text;
}

bool isSet(const char* variable) {
  const char* value = getenv(variable);
  return value != nullptr && std::string_view(value) == "1";
}

Outcome readCommandLine(std::string& command) {
  return runOnAgentThread([&]() -> Outcome {
    command = readWholeFile("/proc/self/cmdline");
    std::ranges::replace(command, '\0', ' ');
    command.resize(command.find_last_not_of(' ') + 1);
    return {};
  });
}

Guest describeGuest(const std::string& version, const std::string& command) {
  Guest guest = {
      .states = {"INTERP", "LFUNC", "FFUNC", "CFUNC", "GC", "EXIT", "RECORD", "OPT", "ASM", "TRACE", "HOST"},
      .hostState = kHost,
      .waitingState = std::nullopt,
      .stateInside = [](std::string_view) -> std::optional<VmState> { return {}; },
      .threadRunning = [](std::string_view) -> const char* { return nullptr; },
      // Without symbols, LuaJIT's own allocating functions cannot be told from one another.
      .isAllocator =
          [](std::string_view function) {
            return function.starts_with("lj_mem_") || function.starts_with("[luajit+") ||
                   function.starts_with("[libluajit");
          },
      .memoryKind = "exact",
      .attributes = {{"runtime", "luajit"},
                     {"runtimeVersion", version.substr(version.find(' ') + 1)},
                     {"command", command}},
  };
  guest.retriesSystemCalls = false;
  guest.samplesItself = !walksStacks;
  guest.warningOutsideGuest = [](uintptr_t address) -> const char* {
    if (!layout.inInterpreter(address)) return nullptr;
    return "Lua ran on another thread than the one that made its VM, and has no Lua stacks there: they show as "
           "LuaJIT's own code or [unknown]";
  };
  return guest;
}

// Returns why stacks cannot be walked, or "".
std::string examineLuaJit(const std::string& modulePath) {
  const char* choice = getenv("PROFCTL_LUA_SAMPLER");
  if (choice != nullptr && std::string_view(choice) == "callback") return "PROFCTL_LUA_SAMPLER says so";
  lua_State* state = luaL_newstate();
  if (state == nullptr) return "there was no memory to probe it";
  luaL_openlibs(state);
  std::string problem = probeLayout(state);
  if (problem.empty()) learnVmNames(state, modulePath);
  lua_close(state);
  return problem;
}

void prepareProcess(lua_State* state) {
  const std::string modulePath = fieldOfModule(state, "package", "path");
  const std::string version = fieldOfModule(state, "jit", "version");
  static std::once_flag once;
  std::call_once(once, [&] {
    if (isSet("PROFCTL_SHARE_DESCRIPTORS")) allowSharedDescriptorTable();
    std::string command;
    const Outcome noAgent = readCommandLine(command);
    if (!noAgent) LuaThread::reserveCatalog();
    const std::string problem = noAgent ? "there was no room to probe it" : examineLuaJit(modulePath);
    walksStacks = problem.empty();
    LuaThread::useCallbacks(problem);
    rememberWorkingFolder();
    Profiler::create(describeGuest(version, command));
    if (!noAgent) wrapNamespaceCalls();
    followForks({LuaThread::lockForFork, LuaThread::unlockAfterFork, LuaThread::adoptAfterFork});
    prepared = true;
  });
}

// The VM is being closed. It gives its memory back only if it finds its own allocator in place.
int onClose(lua_State* state) {
  for (Owner& owner : owners) {
    const void* registry = lua_topointer(state, kRegistry);
    if (owner.registry.compare_exchange_strong(registry, nullptr)) owner.stop();
  }
  if (VmHandle* vm = std::exchange(*static_cast<VmHandle**>(lua_touserdata(state, 1)), nullptr))
    LuaThread::removeVm(*vm);
  return 0;
}

VmHandle** addSentinel(lua_State* state) {
  auto** vm = static_cast<VmHandle**>(lua_newuserdata(state, sizeof(void*)));
  *vm = nullptr;
  lua_createtable(state, 0, 1);
  setFunction(state, "__gc", onClose);
  lua_setmetatable(state, -2);
  lua_setfield(state, kRegistry, kSentinelKey);
  return vm;
}

void describeVm(lua_State* state, VmHandle& vm) {
  // The caller may be a coroutine, which must last if it is the only state that is known.
  vm.mainState = reinterpret_cast<uintptr_t>(state);
  if (!walksStacks) {
    lua_pushthread(state);
    lua_setfield(state, kRegistry, "profctl.state");
    return;
  }
  vm.global = *reinterpret_cast<const uintptr_t*>(vm.mainState + state::kGlobal);
  vm.mainState = vm.global - layout.globalAfterMainState;

  lua_getfield(state, kRegistry, "_LOADED");
  vm.modules = addressAt(state, -1);
  pushText(state, "jit.zone");
  vm.zoneModuleName = reinterpret_cast<uintptr_t>(textAt(state, -1).data()) - kStringHeader;
  lua_setfield(state, kRegistry, "profctl.zone");
  pop(state);
}

// While LuaJIT's own profiler follows lines, the compiler takes a snapshot at each. Its timer is set never to fire.
void markEveryLineIfAsked(lua_State* state) {
  if (!isSet("PROFCTL_NO_INLINE")) return;
  luaJIT_profile_start(
      state, "li2000000000", [](void*, lua_State*, int, int) {}, nullptr);
}

}  // namespace

bool hasJoinedAnyVm() { return prepared; }

void joinVm(lua_State* state) {
  lua_getfield(state, kRegistry, kSentinelKey);
  const bool isKnown = lua_type(state, -1) != kNil;
  pop(state);
  if (isKnown) return;

  prepareProcess(state);
  VmHandle description;
  describeVm(state, description);
  if (walksStacks) markEveryLineIfAsked(state);
  VmHandle** vm = addSentinel(state);
  *vm = LuaThread::addVm(description);
  const std::string problem = *vm != nullptr ? startAgent() : kTooManyVms;
  static std::atomic<bool> complained{false};
  if (!problem.empty() && !complained.exchange(true)) printNotice(problem);
}

void stopWhenVmCloses(ApiRecording recording, lua_State* state, void (*stop)()) {
  Owner& owner = owners[static_cast<size_t>(recording)];
  owner.stop = stop;
  owner.registry = state != nullptr ? lua_topointer(state, kRegistry) : nullptr;
}

}  // namespace profctl::lua
