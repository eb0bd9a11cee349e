#include "core/background_thread.h"

#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <utility>

namespace profctl {
namespace {

constexpr int kMomentsToLeave = 100;
constexpr useconds_t kMoment = 200;

thread_local bool usesAgentTable = false;
std::atomic<size_t> runningThreads{0};

// It takes no descriptor, and is 0 without /proc.
size_t threadCount() {
  struct stat status {};
  // A folder has two links, and one more for each folder in it.
  return stat("/proc/self/task", &status) == 0 ? status.st_nlink - 2 : 0;
}

// Threads that are just starting or ending are counted late, by us and by the kernel.
template <typename Condition>
bool holdsSoon(Condition condition) {
  for (int moments = 0; moments < kMomentsToLeave && !condition(); moments++) usleep(kMoment);
  return condition();
}

}  // namespace

Outcome BackgroundThread::start(const char* role, std::function<void()> body, size_t stackBytes) {
  _body = std::move(body);
  _name = std::string(kNamePrefix) + role;
  _hasAgentTable = usesAgentTable;
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  int error = create(stackBytes);
  // The program's thread-local variables are taken out of the stack, and may not fit.
  if (error == EINVAL) error = create(kUsualStack);
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  _running = error == 0;
  if (_running) return {};
  Failure failure = systemFailure("cannot start a thread", error);
  if (error == EAGAIN) failure.message += " (the limit is ulimit -u or pids.max)";
  return failure;
}

int BackgroundThread::create(size_t stackBytes) {
  const auto run = [](void* argument) -> void* {
    auto& self = *static_cast<BackgroundThread*>(argument);
    // Naming another thread would open a file.
    pthread_setname_np(pthread_self(), self._name.c_str());
    usesAgentTable = self._hasAgentTable;
    runningThreads++;
    std::exchange(self._body, nullptr)();
    runningThreads--;
    return nullptr;
  };
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  if (stackBytes != kUsualStack) pthread_attr_setstacksize(&attributes, stackBytes);
  const int error = pthread_create(&_thread, &attributes, run, this);
  pthread_attr_destroy(&attributes);
  return error;
}

void BackgroundThread::join() {
  if (std::exchange(_running, false)) pthread_join(_thread, nullptr);
}

pid_t currentThreadId() { return static_cast<pid_t>(syscall(SYS_gettid)); }

bool BackgroundThread::areOnlyOtherThreads() {
  return !usesAgentTable && threadCount() > 1 && holdsSoon([] { return threadCount() == runningThreads + 1; });
}

void BackgroundThread::forgetAfterFork() { runningThreads = 0; }

bool awaitThreadCount(size_t count) {
  return holdsSoon([count] { return threadCount() == count; });
}

bool hasAgentTable() { return usesAgentTable; }
void markAgentTable() { usesAgentTable = true; }

}  // namespace profctl
