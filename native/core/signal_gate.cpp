#include "core/signal_gate.h"

#include <unistd.h>

#include <initializer_list>
#include <mutex>

namespace profctl {
namespace {

std::mutex waiterMutex;

}  // namespace

bool claimSampleSignal() {
  struct sigaction current {};
  sigaction(kSampleSignal, nullptr, &current);
  if (current.sa_sigaction == onSampleSignal) return false;

  struct sigaction action {};
  action.sa_sigaction = onSampleSignal;
  // Go handles this signal, and its stacks are too small for any handler. Others' signal stacks may be so too.
  action.sa_flags = SA_SIGINFO | SA_RESTART | (current.sa_flags & SA_ONSTACK);
  // Another handler that exits or jumps away from inside ours would leave a record half written.
  sigfillset(&action.sa_mask);
  for (const int fault : {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGSYS}) sigdelset(&action.sa_mask, fault);
  const bool isHandled = current.sa_handler != SIG_DFL && current.sa_handler != SIG_IGN;
  signalGate.displaced = isHandled ? current.sa_sigaction : nullptr;
  sigaction(kSampleSignal, &action, nullptr);
  return true;
}

void openSignalGate(Sampler& sampler) {
  claimSampleSignal();
  signalGate.sampler = &sampler;
}

void closeSignalGate(Sampler& sampler) {
  Sampler* expected = &sampler;
  signalGate.sampler.compare_exchange_strong(expected, nullptr);
  awaitRunningHandlers();
}

// With many busy threads, some handler is always running or has been put off the processor.
void awaitRunningHandlers() {
  const std::lock_guard lock(waiterMutex);
  for (const int side : {0, 1}) {
    signalGate.side = 1 - side;
    while (signalGate.handlersRunning[side] != 0) usleep(50);
  }
}

void resetSignalGateAfterFork() {
  signalGate.sampler = nullptr;
  for (std::atomic<int>& count : signalGate.handlersRunning) count = 0;
  new (&waiterMutex) std::mutex;
}

}  // namespace profctl
