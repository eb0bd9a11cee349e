// The ways into a VM, and the Lua API. As in Tarantool, a failure returns nil, a message and an errno value.
#include <cerrno>
#include <filesystem>
#include <numeric>

#include "core/profiler.h"
#include "luajit/agent.h"
#include "luajit/values.h"

#define PROFCTL_EXPORT extern "C" __attribute__((visibility("default")))

namespace profctl::lua {
namespace {

constexpr const char* kModuleKey = "profctl.module";

Failure misuse(const std::string& cause) { return {"ERR_PROFCTL_INVALID_OPTION", cause, EINVAL}; }

int answer(lua_State* state, const Outcome& failure) {
  if (!failure) {
    lua_pushboolean(state, 1);
    return 1;
  }
  // Scripts written for Tarantool look for these words.
  const std::string_view code = failure->code;
  lua_pushnil(state);
  if (code == "ERR_PROFCTL_RUNNING") pushText(state, "profiler is running already");
  else if (code == "ERR_PROFCTL_NOT_RUNNING") pushText(state, "profiler is not running");
  else if (code == "ERR_PROFCTL_INVALID_OPTION") pushText(state, "profiler misuse: " + failure->message);
  else pushText(state, failure->message);
  lua_pushnumber(state, failure->systemError != 0 ? failure->systemError : EINVAL);
  return 3;
}

// Copies an option from the table at `index`, if it is there.
Outcome readOption(lua_State* state, int index, const char* name, ValueType type, Message& request, const char* key) {
  if (lua_type(state, index) != kTable) return {};
  lua_getfield(state, index, name);
  const int found = lua_type(state, -1);
  size_t length = 0;
  if (const char* text = found == type ? lua_tolstring(state, -1, &length) : nullptr) request[key] = {text, length};
  pop(state);
  if (found == type || found == kNil) return {};
  return misuse(std::string(name) + (type == kString ? " must be a string" : " must be a number"));
}

Outcome start(const Message& request) {
  Options options;
  if (Outcome failure = parseOptions(request, options)) return failure;
  if (request.contains("path") && options.path.empty()) return misuse("the path is empty");
  std::error_code error;
  if (!options.path.empty()) options.path = std::filesystem::absolute(options.path, error);
  return Profiler::instance().start(options);
}

Outcome startSysprof(lua_State* state) {
  if (lua_type(state, 1) > kNil && lua_type(state, 1) != kTable) return misuse("sysprof.start takes a table");
  Message request;
  for (const char* name : {"mode", "path", "clock"}) {
    if (Outcome failure = readOption(state, 1, name, kString, request, name)) return failure;
  }
  if (Outcome failure = readOption(state, 1, "interval", kNumber, request, "interval")) return failure;
  // Counters alone need no file.
  if (fieldOf(request, "mode") != "D") request.emplace("path", "sysprof.bin");
  if (Outcome failure = start(request)) return failure;
  stopWhenVmCloses(ApiRecording::kSysprof, state, [] { Profiler::instance().stopUnlessSlow(Only::kCpu); });
  return {};
}

Outcome startMemprof(lua_State* state) {
  if (Profiler::instance().guest().samplesItself)
    return misuse("this LuaJIT's layout is unknown, so its memory cannot be recorded");
  if (lua_type(state, 1) > kNil && lua_type(state, 1) != kString) return misuse("memprof.start takes a path");
  Message request = {{"cpu", "0"}, {"memory", "1"}};
  request["path"] = lua_type(state, 1) == kString ? textAt(state, 1) : "memprof.bin";
  if (Outcome failure = readOption(state, 2, "interval", kNumber, request, "memoryInterval")) return failure;
  if (Outcome failure = start(request)) return failure;
  stopWhenVmCloses(ApiRecording::kMemprof, state, [] { Profiler::instance().stopUnlessSlow(Only::kMemory); });
  return {};
}

int stop(lua_State* state, ApiRecording recording) {
  stopWhenVmCloses(recording, nullptr, nullptr);
  return answer(state, Profiler::instance().stop(recording == ApiRecording::kSysprof ? Only::kCpu : Only::kMemory));
}

void setNumber(lua_State* state, const std::string& name, uint64_t number) {
  lua_pushnumber(state, static_cast<double>(number));
  lua_setfield(state, -2, name.c_str());
}

int report(lua_State* state) {
  const Report counts = Profiler::instance().status(Only::kCpu).report;
  const std::vector<std::string>& states = Profiler::instance().guest().states;
  lua_createtable(state, 0, 0);
  setNumber(state, "samples", std::reduce(counts.counters.begin(), counts.counters.end()));
  setNumber(state, "dropped", counts.dropped);
  lua_createtable(state, 0, 0);
  for (size_t i = 0; i < states.size(); i++) setNumber(state, states[i], counts.counters[i]);
  lua_setfield(state, -2, "vmstate");
  for (size_t i = 0; i < states.size(); i++) setNumber(state, states[i], counts.counters[i]);
  return 1;
}

void pushModule(lua_State* state) {
  lua_getfield(state, kRegistry, kModuleKey);
  if (lua_type(state, -1) == kTable) return;
  lua_createtable(state, 0, 2);
  lua_createtable(state, 0, 3);
  setFunction(state, "start", [](lua_State* caller) { return answer(caller, startSysprof(caller)); });
  setFunction(state, "stop", [](lua_State* caller) { return stop(caller, ApiRecording::kSysprof); });
  setFunction(state, "report", report);
  lua_setfield(state, -2, "sysprof");
  lua_createtable(state, 0, 2);
  setFunction(state, "start", [](lua_State* caller) { return answer(caller, startMemprof(caller)); });
  setFunction(state, "stop", [](lua_State* caller) { return stop(caller, ApiRecording::kMemprof); });
  lua_setfield(state, -2, "memprof");
  lua_pushvalue(state, -1);
  lua_setfield(state, kRegistry, kModuleKey);
}

// Gives the table at `index` the module, unless the name is taken.
void offerModule(lua_State* state, int index, const char* name) {
  const int top = lua_gettop(state);
  pushText(state, name);
  lua_rawget(state, index);
  if (lua_type(state, -1) == kNil) {
    pushModule(state);
    lua_setfield(state, index, name);
  }
  lua_settop(state, top);
}

int launch(lua_State* state) {
  offerModule(state, kGlobals, "misc");
  lua_getfield(state, kRegistry, "_LOADED");
  if (lua_type(state, -1) == kTable) offerModule(state, lua_gettop(state), "profctl");
  // Last, so that none of the above is in a recording.
  joinVm(state);
  return 0;
}

}  // namespace

// require("profctl")
PROFCTL_EXPORT int luaopen_profctl(lua_State* state) {
  if (!bindApi(__builtin_return_address(0))) return 0;
  pushModule(state);
  joinVm(state);
  return 1;
}

// For LUA_INIT, through package.loadlib.
PROFCTL_EXPORT int profctl_launch(lua_State* state) { return bindApi(__builtin_return_address(0)) ? launch(state) : 0; }

}  // namespace profctl::lua

// Under LD_PRELOAD this takes the place of Lua's own.
PROFCTL_EXPORT void luaL_openlibs(lua_State* state) {
  namespace lua = profctl::lua;
  void* real = lua::findHostFunction(__builtin_return_address(0), "luaL_openlibs");
  if (real == nullptr) return;
  reinterpret_cast<void (*)(lua_State*)>(real)(state);
  if (lua::bindApi(real) && lua::lua_cpcall(state, lua::launch, nullptr) != 0) lua::pop(state);
}
