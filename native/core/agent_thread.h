// The thread that owns the agent's descriptor table, and starts the agent's other threads. The program's threads open,
// use and close no descriptor for the agent: they hand that work to this one.
#pragma once

#include <functional>

#include "core/failure.h"

namespace profctl {

// Starts the thread if need be, and waits for `task`. Fails without running it where the process has no room for an
// agent.
Outcome runOnAgentThread(const std::function<Outcome()>& task);
// The same without waiting, with `giveUp` for a failure. A thread that has to be started first does nothing for
// `delayMicroseconds`.
void postToAgentThread(std::function<void()> task, const std::function<void(const Failure&)>& giveUp = {},
                       unsigned delayMicroseconds = 0);
// Returns once it has ended, which closes its descriptors. The threads that it started must have been told to end.
void endAgentThread();
void forgetAgentThreadAfterFork();

}  // namespace profctl
