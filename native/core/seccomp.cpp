#include "core/seccomp.h"

#include <linux/perf_event.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <csignal>
#include <map>
#include <mutex>
#include <optional>

#include "core/background_thread.h"
#include "core/descriptor.h"
#include "core/signal/time.h"

namespace profctl {
namespace {

// Older headers lack these.
constexpr long kCloseRangeCall = 436;
constexpr unsigned kCloseRangeUnshare = 2;
// A filter can also hand the call to a supervisor, which may never answer.
constexpr int64_t kLongestTrial = 2 * kSecond;

struct Verdicts {
  std::mutex mutex;
  std::optional<std::string> filters;
  std::map<Calls, bool> spared;
};

Verdicts*& verdicts() {
  static Verdicts* instance = new Verdicts;
  return instance;
}

// In the child, where only bare system calls are safe. Arguments are invalid where the call would have an effect.
void make(Calls calls) {
  if (calls == Calls::kCloseRange) leaveDescriptorTable();
  if (calls == Calls::kUnshare) syscall(SYS_unshare, CLONE_FILES);
  if (calls == Calls::kPerfEvents) openPerfEvent(nullptr, 0);
  if (calls == Calls::kTimers) {
    for (const long call : {SYS_timer_create, SYS_timer_settime, SYS_timer_delete}) syscall(call, -1, 0, 0, 0);
  }
  if (calls == Calls::kSockets) {
    syscall(SYS_socket, AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    for (const long call : {SYS_bind, SYS_listen, SYS_accept4, SYS_connect, SYS_getsockopt, SYS_setsockopt, SYS_sendmsg,
                            SYS_recvmsg, SYS_sendto, SYS_eventfd2, SYS_ppoll, SYS_poll})
      syscall(call, -1, -1, 0, 0, 0, 0);
  }
}

void reap(pid_t child) {
  const int64_t deadline = monotonicNow() + kLongestTrial;
  while (waitpid(child, nullptr, __WCLONE | WNOHANG) == 0) {
    if (monotonicNow() > deadline) kill(child, SIGKILL);
    usleep(100);
  }
}

// How many of the list, from its front, a child survived. Nothing if there could be no child.
std::optional<size_t> tryInChild(const std::vector<Calls>& list) {
  void* page = mmap(nullptr, sizeof(size_t), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (page == MAP_FAILED) return {};
  volatile size_t& survived = *static_cast<size_t*>(page);
  // Unlike fork, this runs none of the program's handlers, sends it no SIGCHLD, and is hidden from its wait().
  const auto child = static_cast<pid_t>(syscall(SYS_clone, 0, 0, 0, 0, 0));
  if (child == 0) {
    // No core dump.
    syscall(SYS_prctl, PR_SET_DUMPABLE, 0, 0, 0, 0);
    for (const Calls calls : list) {
      make(calls);
      survived = survived + 1;
    }
    syscall(SYS_exit_group, 0);
  }
  if (child > 0) reap(child);
  const size_t count = survived;
  munmap(page, sizeof(size_t));
  return child > 0 ? std::optional(count) : std::nullopt;
}

// A program can add a filter at any time.
void forgetIfFiltersChanged(Verdicts& known) {
  const std::string status = readWholeFile("/proc/thread-self/status");
  const size_t start = std::min(status.find("Seccomp_filters:"), status.size());
  const std::string filters = status.substr(start, status.find('\n', start) - start);
  if (known.filters.value_or(filters) != filters) known.spared.clear();
  known.filters = filters;
}

}  // namespace

bool hasSeccompFilter() {
  const int mode = prctl(PR_GET_SECCOMP, 0, 0, 0, 0);
  return mode > 0 || (mode < 0 && errno != EINVAL);
}

bool filterSpares(Calls calls) {
  if (!hasSeccompFilter()) return true;
  Verdicts& known = *verdicts();
  const std::lock_guard lock(known.mutex);
  if (hasAgentTable()) forgetIfFiltersChanged(known);
  if (known.spared.contains(calls)) return known.spared[calls];

  // Few filters mind these, so one child serves for all. The kernel logs each kill, so the others wait until needed.
  std::vector<Calls> list = {calls};
  for (const Calls usual : {Calls::kSockets, Calls::kTimers}) {
    if (usual != calls && !known.spared.contains(usual)) list.push_back(usual);
  }
  const std::optional<size_t> survived = tryInChild(list);
  for (size_t i = 0; survived && i < list.size() && i <= *survived; i++) known.spared[list[i]] = i < *survived;
  return survived.value_or(0) > 0;
}

void forgetFilterAfterFork() { verdicts() = new Verdicts; }

bool leaveDescriptorTable() { return syscall(kCloseRangeCall, 0U, ~0U, kCloseRangeUnshare) == 0; }

int openPerfEvent(const void* attributes, pid_t tid) {
  return static_cast<int>(syscall(SYS_perf_event_open, attributes, tid, -1, -1, PERF_FLAG_FD_CLOEXEC));
}

}  // namespace profctl
