#include "core/signal/time_ledger.h"

#include "core/signal/time.h"

namespace profctl {
namespace {

// Kernel time that no tick has hit by now, such as interrupts, goes to the next tick wherever that lands.
constexpr int64_t kLongestUnclaimedTime = 100 * kMillisecond;
constexpr uint32_t kSignalsBetweenChecks = 8;

}  // namespace

uint32_t TimeLedger::charge(int64_t intervals) {
  if (intervals <= 0) return 0;
  if (intervals > UINT32_MAX) intervals = UINT32_MAX;
  __atomic_store_n(&_charged, _charged + intervals * _interval, __ATOMIC_RELAXED);
  return static_cast<uint32_t>(intervals);
}

uint32_t TimeLedger::chargeAll(int64_t now) {
  const int64_t owed = now - _charged;
  // Anything up to two intervals counts as one, so that jitter does not turn 1, 1 into 0, 2.
  return owed > 2 * _interval ? charge(owed / _interval) : chargeOne(now);
}

// perf's clock also runs while a hypervisor has taken the processor away. The CPU clock does not, and it decides.
uint32_t TimeLedger::chargeOne(int64_t now) { return charge(now > _charged ? 1 : 0); }

bool TimeLedger::chargeIfPunctual(int64_t monotonicTime) {
  const int64_t gap = monotonicTime - _lastSignal;
  _lastSignal = monotonicTime;
  return gap < _interval * 3 / 2 && ++_signals % kSignalsBetweenChecks != 0 && charge(1) == 1;
}

uint32_t TimeLedger::chargeKernelTime(int64_t now, bool inKernel) {
  const int64_t owed = now - _charged;
  return inKernel || owed > kLongestUnclaimedTime + 2 * _interval ? charge(owed / _interval) : 0;
}

}  // namespace profctl
