#include "core/thread_clock.h"

#include <linux/perf_event.h>
#include <sys/ioctl.h>
#include <sys/resource.h>

#include <cerrno>

#include "core/seccomp.h"
#include "core/signal/time.h"

namespace profctl {
namespace {

// For symbol tables, which stay open, and for clients.
constexpr rlim_t kSpareDescriptors = 24;

Descriptor openTaskClock(pid_t tid, int64_t interval, bool withKernel) {
  perf_event_attr event{};
  event.size = sizeof event;
  event.type = PERF_TYPE_SOFTWARE;
  event.config = PERF_COUNT_SW_TASK_CLOCK;
  event.sample_period = interval;
  event.disabled = 1;
  event.exclude_kernel = withKernel ? 0 : 1;
  event.exclude_hv = 1;
  if (filterSpares(Calls::kPerfEvents)) return Descriptor(openPerfEvent(&event, tid));
  errno = EPERM;
  return Descriptor();
}

bool leavesSpareDescriptors(const Descriptor& event) {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || event.get() + kSpareDescriptors <= limit.rlim_cur) return true;
  errno = EMFILE;
  return false;
}

}  // namespace

ClockChoice chooseClock(ClockRequest request, bool mayInterruptSystemCalls) {
  if (request == ClockRequest::kWall) return {ClockKind::kWall, "", checkTimers()};
  if (request == ClockRequest::kTimer) return {ClockKind::kTimer, "", checkTimers()};
  if (mayInterruptSystemCalls && openTaskClock(0, kMillisecond, true)) return {ClockKind::kPerf};
  if (openTaskClock(0, kMillisecond, false)) return {ClockKind::kPerfUserOnly, "", checkTimers()};

  const std::string error = describeError(errno);
  std::string warning;
  if (hasSeccompFilter()) {
    warning = "perf events were refused (" + (filterSpares(Calls::kPerfEvents) ? error : "asking would be fatal") +
              ") under a seccomp filter, so the timer clock is used; allow perf_event_open, or choose --clock timer";
  } else if (request == ClockRequest::kPerf) {
    warning = "perf events were refused (" + error + "), so the timer clock is used";
  }
  return {ClockKind::kTimer, warning, checkTimers()};
}

Outcome checkTimers() {
  if (filterSpares(Calls::kTimers)) return {};
  return Failure{
      "ERR_PROFCTL_DENIED",
      "a seccomp filter forbids the timers that take samples; allow timer_create, timer_settime and timer_delete",
      EPERM};
}

const char* clockName(ClockKind kind) {
  if (kind == ClockKind::kWall) return "wall";
  return kind == ClockKind::kTimer || kind == ClockKind::kNone ? "timer" : "perf";
}

bool ThreadClock::start(ClockKind kind, pid_t tid, int64_t interval) {
  switch (kind) {
    case ClockKind::kPerf: return startPerf(tid, interval, true);
    case ClockKind::kPerfUserOnly: return startPerf(tid, interval, false) && startTimer(cpuClockOf(tid), tid, interval);
    case ClockKind::kTimer: return startTimer(cpuClockOf(tid), tid, interval);
    case ClockKind::kWall: return startTimer(CLOCK_MONOTONIC, tid, interval);
    case ClockKind::kNone: return true;
  }
  return false;
}

bool ThreadClock::startPerf(pid_t tid, int64_t interval, bool withKernel) {
  Descriptor event = openTaskClock(tid, interval, withKernel);
  const int fd = event.get();
  const f_owner_ex owner = {F_OWNER_TID, tid};
  if (!event || !leavesSpareDescriptors(event) || fcntl(fd, F_SETOWN_EX, &owner) != 0 ||
      fcntl(fd, F_SETSIG, _signal) != 0 || fcntl(fd, F_SETFL, O_ASYNC) != 0 ||
      ioctl(fd, PERF_EVENT_IOC_ENABLE, 0) != 0) {
    return false;
  }
  _perfEvent = std::move(event);
  return true;
}

bool ThreadClock::startTimer(clockid_t clock, pid_t tid, int64_t interval) {
  sigevent event{};
  event.sigev_notify = SIGEV_THREAD_ID;
  event.sigev_signo = _signal;
  event.sigev_value.sival_ptr = &signalGate;
  event._sigev_un._tid = tid;
  timer_t timer{};
  if (timer_create(clock, &event, &timer) != 0) return false;
  _timer = timer;
  const itimerspec period = {toTimespec(interval), toTimespec(interval)};
  return timer_settime(timer, 0, &period, nullptr) == 0;
}

void ThreadClock::stop() {
  // Closing alone would leave the event running if a forked child shares the descriptor.
  if (_perfEvent) ioctl(_perfEvent.get(), PERF_EVENT_IOC_DISABLE, 0);
  _perfEvent = Descriptor();
  if (_timer) timer_delete(*_timer);
  _timer.reset();
}

}  // namespace profctl
