// Node wakes an event loop through one of the program's descriptors, which the agent's threads do not have. So one
// thread that does have them asks for interrupts on their behalf.
#pragma once

#include <functional>

namespace profctl::js {

// Call on a thread of the program's, before anything that can start a recording.
void startInterruptThread();
void runWithProgramDescriptors(std::function<void()> task);

}  // namespace profctl::js
