// The least that sampling can cost: profctl's perf clock at 1 kHz, with a handler that only counts.
#define _GNU_SOURCE  // NOLINT
#include <fcntl.h>
#include <linux/perf_event.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static volatile sig_atomic_t signals;
static int event = -1;

static void count(int number) {
  (void)number;
  signals++;
}

// Returns 0 if the kernel refuses. The signal is one that no profiler under test handles.
int floor_start(int withKernel) {
  const struct sigaction action = {.sa_handler = count, .sa_flags = SA_RESTART};
  const struct f_owner_ex owner = {F_OWNER_TID, gettid()};
  struct perf_event_attr clock = {
      .size = sizeof clock,
      .type = PERF_TYPE_SOFTWARE,
      .config = PERF_COUNT_SW_TASK_CLOCK,
      .sample_period = 1000000,
      .disabled = 1,
      .exclude_kernel = !withKernel,
      .exclude_hv = 1,
  };
  signals = 0;
  // The event is kept, or each turn would lose the part of an interval that the last one had begun.
  if (event < 0) event = (int)syscall(SYS_perf_event_open, &clock, 0, -1, -1, PERF_FLAG_FD_CLOEXEC);
  return event >= 0 && sigaction(SIGVTALRM, &action, NULL) == 0 && fcntl(event, F_SETOWN_EX, &owner) == 0 &&
         fcntl(event, F_SETSIG, SIGVTALRM) == 0 && fcntl(event, F_SETFL, O_ASYNC) == 0 &&
         ioctl(event, PERF_EVENT_IOC_ENABLE, 0) == 0;
}

int floor_stop(void) {
  ioctl(event, PERF_EVENT_IOC_DISABLE, 0);
  return signals;
}

// Switches the clocks of a recording that this thread started, which stays open and warm. Its timer is not set again
// while its signal waits.
void recording_switch(int on) {
  sigset_t tick;
  sigemptyset(&tick);
  sigaddset(&tick, SIGURG);
  prctl(on ? PR_TASK_PERF_EVENTS_ENABLE : PR_TASK_PERF_EVENTS_DISABLE);
  if (event >= 0) floor_stop();
  pthread_sigmask(on ? SIG_UNBLOCK : SIG_BLOCK, &tick, NULL);
}

static double milliseconds(struct timeval time) { return (double)time.tv_sec * 1e3 + (double)time.tv_usec / 1e3; }

double clock_milliseconds(int clock) {
  // The process's clock moves only by ticks while a profiler has an interval timer on it.
  if (clock == CLOCK_PROCESS_CPUTIME_ID) {
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return milliseconds(usage.ru_utime) + milliseconds(usage.ru_stime);
  }
  struct timespec now;
  clock_gettime(clock, &now);
  return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}
