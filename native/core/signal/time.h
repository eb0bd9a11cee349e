#pragma once

#include <sys/types.h>

#include <cstdint>
#include <ctime>

namespace profctl {

constexpr int64_t kMicrosecond = 1'000;
constexpr int64_t kMillisecond = 1'000'000;
constexpr int64_t kSecond = 1'000'000'000;

// Nanoseconds, or -1 for the clock of a thread that has ended.
inline int64_t readClock(clockid_t clock) {
  timespec time{};
  return clock_gettime(clock, &time) == 0 ? time.tv_sec * kSecond + time.tv_nsec : -1;
}

inline int64_t monotonicNow() { return readClock(CLOCK_MONOTONIC); }

inline timespec toTimespec(int64_t nanoseconds) { return {nanoseconds / kSecond, nanoseconds % kSecond}; }

// The kernel's id for a thread's CPU clock. pthread_getcpuclockid would need that thread's pthread_t.
inline clockid_t cpuClockOf(pid_t tid) { return static_cast<clockid_t>(~static_cast<unsigned>(tid) << 3 | 6); }

}  // namespace profctl
