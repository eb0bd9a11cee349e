// A child has none of the agent's threads, and their locks may be held for good. So it leaves every object of the
// parent's as it is, closes their descriptors, and starts afresh.
#include "core/forks.h"

#include <pthread.h>
#include <sys/stat.h>

#include "core/agent.h"
#include "core/module_list.h"
#include "core/profiler.h"

namespace profctl {
namespace {

// Most children call exec at once, and daemons close all their descriptors first.
constexpr useconds_t kSettlingMicroseconds = 10'000;

ForkHooks guestHooks;
Profiler::Inheritance& inheritance = *new Profiler::Inheritance;
// A daemon forks twice in a row, and passes on what it has not used yet.
std::atomic<bool> settling{false};

void beforeFork() {
  Profiler::Inheritance running = Profiler::instance().lockForFork();
  if (!settling || !running.request.empty()) inheritance = std::move(running);
  guestHooks.lock();
  loaderMutex().lock();
}

void inParent() {
  loaderMutex().unlock();
  guestHooks.unlockInParent();
  Profiler::instance().unlockAfterFork();
}

std::pair<dev_t, ino_t> identityOf(int fd) {
  struct stat status {};
  return fstat(fd, &status) == 0 ? std::pair(status.st_dev, status.st_ino) : std::pair<dev_t, ino_t>();
}

void inChild() {
  const int savedErrno = errno;
  loaderMutex().unlock();
  signalGate.sampler = nullptr;
  signalGate.handlersRunning = 0;
  // The child may change to a user who cannot open the file, as a server's workers do.
  const int file = inheritance.file;
  Descriptor::closeAllExcept(file);
  Profiler::replaceAfterFork();
  guestHooks.adoptInChild();

  settling = true;
  static BackgroundThread& starter = *new BackgroundThread;
  starter.start("starter", [request = inheritance.request, file, identity = identityOf(file)] {
    pthread_detach(pthread_self());
    usleep(kSettlingMicroseconds);
    const Descriptor spare(identityOf(file) == identity ? file : -1);
    startAgentInChild(request, spare.get());
    settling = false;
  });
  errno = savedErrno;
}

}  // namespace

void followForks(ForkHooks hooks) {
  guestHooks = hooks;
  pthread_atfork(beforeFork, inParent, inChild);
}

}  // namespace profctl
