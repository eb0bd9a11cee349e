#include <dlfcn.h>

#include <cerrno>
#include <cstdlib>

#include "core/profiler.h"
#include "core/task_thread.h"
#include "luajit/agent.h"
#include "luajit/signal/backtracer.h"
#include "luajit/signal/words.h"
#include "luajit/values.h"

#pragma GCC visibility push(default)
#include "include/profctl.h"
#pragma GCC visibility pop

namespace profctl::lua {
namespace {

constexpr size_t kMostHeldBack = 256 << 20;

struct Session {
  luam_Sysprof_Options options;
  uint64_t run;
  pid_t pid = getpid();
  bool writes = false;
  std::string heldBack = {};
  // The embedder's writer uses the program's descriptors, which the agent's own threads do not have.
  TaskThread writerThread = {};

  ~Session() {
    writerThread.close();
    writerThread.join();
  }
};

// Recursive, since callbacks may call the API.
std::recursive_mutex mutex;
luam_Sysprof_writer writer = nullptr;
luam_Sysprof_on_stop onStop = nullptr;
Session* session = nullptr;

// An FFI callback runs Lua, which only the VM's thread may do, and only where the VM expects it.
template <typename Function>
bool isFfiCallback(Function function) {
  Dl_info module{};
  return function != nullptr && dladdr(reinterpret_cast<void*>(function), &module) == 0;
}

size_t holdBack(const void** data, size_t length, void* context) {
  std::string& bytes = static_cast<Session*>(context)->heldBack;
  errno = ENOMEM;
  if (bytes.size() + length > kMostHeldBack) return 0;
  bytes.append(static_cast<const char*>(*data), length);
  return length;
}

size_t callWriter(const void** data, size_t length, void* context) {
  Session& running = *static_cast<Session*>(context);
  size_t written = 0;
  int error = 0;
  running.writerThread.call([&] {
    errno = 0;
    written = writer(data, length, running.options.ctx);
    error = errno;
  });
  errno = error;
  return written;
}

template <typename Setting, typename Function>
int configure(Setting& setting, Function function, bool isValid) {
  const std::lock_guard lock(mutex);
  if (session != nullptr || !isValid) return PROFILE_ERRUSE;
  setting = function;
  return PROFILE_SUCCESS;
}

int stop(bool mayCallLua) {
  const std::lock_guard lock(mutex);
  // A forked child leaves its parent's session alone: it does not have that one's thread.
  if (session != nullptr && session->pid != getpid()) session = nullptr;
  const std::unique_ptr<Session> ended(std::exchange(session, nullptr));
  if (!ended) return PROFILE_ERRRUN;
  stopWhenVmCloses(ApiRecording::kSysprof, nullptr, nullptr);
  const Outcome failure = Profiler::instance().stop(Only::kCpu, ended->run);
  int error = failure ? failure->systemError : 0;

  const luam_Sysprof_Options& options = ended->options;
  if (mayCallLua && !ended->heldBack.empty()) {
    WriteBuffer buffer(writer, options.ctx, options.buf, options.len);
    buffer.put(ended->heldBack);
    buffer.flush();
    if (buffer.failed()) error = buffer.savedErrno();
  }
  const bool callsOnStop = ended->writes && onStop != nullptr && (mayCallLua || !isFfiCallback(onStop));
  if (callsOnStop && onStop(options.ctx, options.buf) != 0 && error == 0) error = errno != 0 ? errno : EIO;
  if (error != 0) errno = error;
  return error != 0 ? PROFILE_ERRIO : PROFILE_SUCCESS;
}

bool join(lua_State* state, const void* caller) {
  if (state == nullptr) return hasJoinedAnyVm();
  if (!bindApi(caller)) return false;
  const LuaFunction protectedJoin = [](lua_State* inner) { return joinVm(inner), 0; };
  if (lua_cpcall(state, protectedJoin, nullptr) == 0) return true;
  pop(state);
  return false;
}

int start(lua_State* state, const luam_Sysprof_Options& given) {
  const std::lock_guard lock(mutex);
  if (session != nullptr && session->pid == getpid()) return PROFILE_ERRRUN;
  const bool writes = writer != nullptr && given.buf != nullptr && given.len != 0;
  if (given.mode > LUAM_SYSPROF_CALLGRAPH || (given.mode != LUAM_SYSPROF_DEFAULT && !writes)) return PROFILE_ERRUSE;
  Options options;
  if (parseOptions({{"mode", {"DLC"[given.mode]}}, {"interval", std::to_string(given.interval)}}, options))
    return PROFILE_ERRUSE;

  std::unique_ptr<Session> started(new Session{given, options.run});
  started->writes = writes;
  Outcome failure;
  if (writes && isFfiCallback(writer)) {
    options.output = {holdBack, started.get()};
  } else if (writes) {
    options.output = {callWriter, started.get(), given.buf, given.len};
    failure = started->writerThread.start(
        "output", [] {}, BackgroundThread::kUsualStack);
  }
  if (!failure) failure = Profiler::instance().start(options);
  if (failure) {
    errno = failure->systemError;
    return failure->systemError == 0 ? PROFILE_ERRRUN : PROFILE_ERRMEM;
  }

  session = started.release();
  stopWhenVmCloses(ApiRecording::kSysprof, state, [] { stop(false); });
  static std::once_flag once;
  std::call_once(once, [] { atexit([] { stop(false); }); });
  return PROFILE_SUCCESS;
}

}  // namespace
}  // namespace profctl::lua

namespace lua = profctl::lua;

int luaM_sysprof_set_writer(luam_Sysprof_writer writer) {
  return lua::configure(lua::writer, writer, writer != nullptr);
}
int luaM_sysprof_set_on_stop(luam_Sysprof_on_stop on_stop) {
  return lua::configure(lua::onStop, on_stop, on_stop != nullptr);
}

int luaM_sysprof_set_backtracer(luam_Sysprof_backtracer backtracer) {
  return lua::configure(lua::customBacktracer, backtracer, !lua::isFfiCallback(backtracer));
}

int luaM_sysprof_start(lua_State* L, const luam_Sysprof_Options* options) {
  return options != nullptr && lua::join(L, __builtin_return_address(0)) ? lua::start(L, *options) : PROFILE_ERRUSE;
}

int luaM_sysprof_stop(lua_State* /*L*/) { return lua::stop(true); }

int luaM_sysprof_report(luam_Sysprof_Counters* counters) {
  if (counters == nullptr) return PROFILE_ERRUSE;
  *counters = {};
  if (!lua::hasJoinedAnyVm()) return PROFILE_SUCCESS;
  const std::vector<uint64_t> by = profctl::Profiler::instance().status(profctl::Only::kCpu).report.counters;
  *counters = {by[lua::kInterp],
               by[lua::kLuaFunction],
               by[lua::kFastFunction],
               by[lua::kCFunction] + by[lua::kHost],
               by[lua::kGc],
               by[lua::kExit],
               by[lua::kRecord],
               by[lua::kOpt],
               by[lua::kAsm],
               by[lua::kTrace],
               0};
  for (const uint64_t count : by) counters->samples += count;
  return PROFILE_SUCCESS;
}
