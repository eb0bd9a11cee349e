// Prints what perf events may see here: "kernel", "user" or "nothing".
#include <linux/perf_event.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdio>

static bool canOpen(bool withKernel) {
  perf_event_attr event{};
  event.size = sizeof event;
  event.type = PERF_TYPE_SOFTWARE;
  event.config = PERF_COUNT_SW_TASK_CLOCK;
  event.exclude_kernel = withKernel ? 0 : 1;
  return syscall(SYS_perf_event_open, &event, 0, -1, -1, 0) >= 0;
}

int main() {
  if (canOpen(true)) printf("kernel");
  else printf(canOpen(false) ? "user" : "nothing");
}
