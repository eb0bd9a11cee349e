// A child has none of the agent's threads or descriptors, and their locks may be held for good. So it leaves every
// object of the parent's as it is, and starts afresh.
#include "core/forks.h"

#include <pthread.h>

#include "core/agent.h"
#include "core/agent_thread.h"
#include "core/module_list.h"
#include "core/profiler.h"
#include "core/seccomp.h"
#include "core/signal_gate.h"

namespace profctl {
namespace {

ForkHooks guestHooks;
std::optional<Options>& inherited = *new std::optional<Options>;
// A daemon forks twice in a row, and passes on what it has not used yet.
std::atomic<bool> settling{false};

void beforeFork() {
  std::optional<Options> running = Profiler::instance().lockForFork();
  if (!settling || running) inherited = std::move(running);
  guestHooks.lock();
  loaderMutex().lock();
}

void inParent() {
  loaderMutex().unlock();
  guestHooks.unlockInParent();
  Profiler::instance().unlockAfterFork();
}

void inChild() {
  const int savedErrno = errno;
  loaderMutex().unlock();
  resetSignalGateAfterFork();
  Descriptor::closeTracked();
  forgetAgentThreadAfterFork();
  forgetFilterAfterFork();
  Profiler::replaceAfterFork();
  guestHooks.adoptInChild();

  settling = true;
  startAgentInChild(inherited, [] { settling = false; });
  errno = savedErrno;
}

}  // namespace

void followForks(ForkHooks hooks) {
  guestHooks = hooks;
  pthread_atfork(beforeFork, inParent, inChild);
}

}  // namespace profctl
