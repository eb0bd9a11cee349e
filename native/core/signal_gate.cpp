#include "core/signal_gate.h"

#include <unistd.h>

#include <initializer_list>

namespace profctl {

bool ownsSampleSignal() {
  struct sigaction current {};
  sigaction(kSampleSignal, nullptr, &current);
  return current.sa_sigaction == onSampleSignal;
}

void openSignalGate(Sampler& sampler) {
  if (!ownsSampleSignal()) {
    struct sigaction action {};
    action.sa_sigaction = onSampleSignal;
    action.sa_flags = SA_SIGINFO | SA_RESTART;
    // Another handler that exits or jumps away from inside ours would leave a record half written.
    sigfillset(&action.sa_mask);
    for (const int fault : {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGSYS}) sigdelset(&action.sa_mask, fault);
    sigaction(kSampleSignal, &action, &signalGate.previous);
  }
  signalGate.sampler = &sampler;
}

void closeSignalGate() {
  signalGate.sampler = nullptr;
  awaitRunningHandlers();
}

void awaitRunningHandlers() {
  while (signalGate.handlersRunning != 0) usleep(50);
}

}  // namespace profctl
