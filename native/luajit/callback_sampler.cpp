#include "luajit/callback_sampler.h"

#include <sys/time.h>

#include <algorithm>
#include <memory>
#include <string>

#include "core/background_thread.h"
#include "core/signal/sampler.h"
#include "core/signal/time.h"
#include "core/thread_clock.h"
#include "luajit/signal/catalog.h"
#include "luajit/signal/zones.h"
#include "luajit/values.h"

namespace profctl::lua {
namespace {

lua_State* sampledState = nullptr;
ThreadClock& ticks = *new ThreadClock(SIGPROF);

State stateOf(int letter) {
  switch (letter) {
    case 'N': return kTrace;
    case 'C': return kCFunction;
    case 'G': return kGc;
    case 'J': return kRecord;
    default: return kLuaFunction;
  }
}

void addZones(lua_State* state, RawSample& sample) {
  const int top = lua_gettop(state);
  lua_getfield(state, kRegistry, "_LOADED");
  pushText(state, "jit.zone");
  lua_rawget(state, -2);
  for (int depth = 1; lua_type(state, -1) == kTable && depth <= static_cast<int>(kMaxZoneDepth); depth++) {
    lua_rawgeti(state, -1, depth);
    if (lua_type(state, -1) == kNil) break;
    sample.push(kZone, catalog.addZone(textAt(state, -1)));
    pop(state);
  }
  lua_settop(state, top);
}

void addFrames(lua_State* state, RawSample& sample) {
  // Finding a level takes as long as it is deep.
  constexpr int kMaxLevels = 200;
  Activation frame{};
  for (int level = 0; lua_getstack(state, level, &frame) != 0 && lua_getinfo(state, "nSl", &frame) != 0; level++) {
    if (level == kMaxLevels) return sample.push(kTruncated);
    if (frame.firstLine < 0) continue;
    const uint32_t function = catalog.add(std::string_view(frame.source).substr(0, 1024), frame.firstLine);
    if (frame.name != nullptr && catalog[function].name == 0) catalog[function].name = catalog.add(frame.name);
    sample.push(kInterpreted, makePlace(function, std::max(frame.currentLine, 0)));
  }
}

void synchronize(lua_State* mainState);

void onSample(void* /*data*/, lua_State* state, int /*samples*/, int letter) {
  static RawSample& sample = *new RawSample;
  sample.header = {};
  sample.header.guestState = stateOf(letter);
  addZones(state, sample);
  addFrames(state, sample);
  if (!submitOwnSample(sample)) synchronize(sampledState);
}

void synchronize(lua_State* mainState) {
  const int64_t interval = runningInterval();
  if (interval == 0) return endCallbackSampling(mainState);
  if (sampledState != nullptr) return;
  sampledState = mainState;
  const int64_t milliseconds = std::max<int64_t>(interval / kMillisecond, 1);
  luaJIT_profile_start(mainState, ("fi" + std::to_string(milliseconds)).c_str(), onSample, nullptr);
  // LuaJIT's own timer would outlive an exec, and end the new program.
  const itimerval never{};
  if (ticks.start(ClockKind::kTimer, currentThreadId(), milliseconds * kMillisecond))
    setitimer(ITIMER_PROF, &never, nullptr);
}

}  // namespace

void setCallbackSampling(lua_State* mainState, bool isOwnThread) {
  static lua_State* waitingState = nullptr;
  if (isOwnThread) return synchronize(mainState);
  // Setting a hook is the one thing that may be done to a VM from outside. A running sampler notices its end by itself.
  if (runningInterval() == 0 || lua_gethook(mainState) != nullptr) return;
  waitingState = mainState;
  const Hook once = [](lua_State* state, Activation*) {
    lua_sethook(state, nullptr, 0, 0);
    synchronize(waitingState);
  };
  lua_sethook(mainState, once, kCountHook, 1);
}

void endCallbackSampling(lua_State* mainState) {
  if (sampledState != mainState || mainState == nullptr) return;
  ticks.stop();
  luaJIT_profile_stop(mainState);
  sampledState = nullptr;
}

}  // namespace profctl::lua
