#pragma once

#include "core/signal/sampler.h"

namespace profctl {

// Installs the handler if need be, and points it at `sampler`.
void openSignalGate(Sampler& sampler);
// When this returns, no handler is using the sampler.
void closeSignalGate(Sampler& sampler);
// Installs the handler in front of any that the program has. False if it was there already.
bool claimSampleSignal();
// Returns once every handler that could have seen a pointer that was just withdrawn has finished.
void awaitRunningHandlers();
void resetSignalGateAfterFork();

}  // namespace profctl
