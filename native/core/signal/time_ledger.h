#pragma once

#include <cstdint>

namespace profctl {

// Turns one thread's signals into weights, so that weight x interval adds up to the time that really passed, however
// late, merged or frequent the signals are.
class TimeLedger {
 public:
  TimeLedger() = default;
  TimeLedger(int64_t interval, int64_t now) : _interval(interval), _charged(now) {}

  // For a signal that is equally likely anywhere: it takes all the time not yet charged.
  uint32_t chargeAll(int64_t now);
  // For a perf signal that is blind to the kernel: it stands for one interval of user time and no more.
  uint32_t chargeOne(int64_t now);
  // For the scheduler tick that goes with it: kernel time belongs to the ticks that land in the kernel.
  uint32_t chargeKernelTime(int64_t now, bool inKernel);

  // Charges one interval for a perf signal that follows the last one too soon to stand for more. That spares most
  // samples the CPU clock, which is a system call and the dearest part of the handler.
  bool chargeIfPunctual(int64_t monotonicTime);

  // For any thread.
  int64_t chargedUntil() const { return __atomic_load_n(&_charged, __ATOMIC_RELAXED); }

 private:
  uint32_t charge(int64_t intervals);

  int64_t _interval = 1;
  int64_t _charged = 0;
  int64_t _lastSignal = 0;
  uint32_t _signals = 0;
};

}  // namespace profctl
