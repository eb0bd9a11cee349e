#pragma once

#include <ctime>
#include <optional>
#include <string>

#include "core/descriptor.h"
#include "core/signal/sampler.h"

namespace profctl {

enum class ClockRequest : uint8_t { kAuto, kPerf, kTimer, kWall };

struct ClockChoice {
  ClockKind kind;
  int perfError;  // why perf was refused, or 0
};

ClockChoice chooseClock(ClockRequest request, bool mayInterruptSystemCalls);
const char* clockName(ClockKind kind);

// Sends one thread a signal at intervals, for as long as this object lives.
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
