// Whether the process's limits leave room for the agent. Nobody knows what the program will still need, so the agent
// asks for far more than it takes.
#pragma once

#include "core/failure.h"

namespace profctl {

// "ulimit -v" and "ulimit -d". It takes no descriptor.
Outcome checkRoomInMemory();
// The same for an agent that has taken its share already, on one of its threads.
Outcome checkRoomLeftInMemory();
// "ulimit -u", and pids.max of the process's control groups. It reads files.
Outcome checkRoomForThreads();

}  // namespace profctl
