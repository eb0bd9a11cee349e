#pragma once

#include <ctime>
#include <optional>
#include <string>

#include "core/descriptor.h"
#include "core/failure.h"
#include "core/signal/sampler.h"

namespace profctl {

enum class ClockRequest : uint8_t { kAuto, kPerf, kTimer, kWall };

struct ClockChoice {
  ClockKind kind = ClockKind::kNone;
  // Why it is not the best one, if the user can do something about that.
  std::string warning = {};
  // There is none at all.
  Outcome failure = {};
};

ClockChoice chooseClock(ClockRequest request, bool mayInterruptSystemCalls);
Outcome checkTimers();
const char* clockName(ClockKind kind);

// Sends one thread a signal at intervals, for as long as this object lives. Only perf's clocks take a descriptor.
class ThreadClock {
 public:
  ThreadClock() = default;
  explicit ThreadClock(int signal) : _signal(signal) {}
  ThreadClock(const ThreadClock&) = delete;
  ThreadClock& operator=(const ThreadClock&) = delete;
  ~ThreadClock() { stop(); }

  // False, with errno set, if the thread has ended or the process is out of descriptors or timers.
  bool start(ClockKind kind, pid_t tid, int64_t interval);
  void stop();

 private:
  bool startPerf(pid_t tid, int64_t interval, bool withKernel);
  bool startTimer(clockid_t clock, pid_t tid, int64_t interval);

  int _signal = kSampleSignal;
  Descriptor _perfEvent;
  std::optional<timer_t> _timer;
};

}  // namespace profctl
