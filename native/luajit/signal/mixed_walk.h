#pragma once

#include "core/signal/stack_walk.h"
#include "luajit/signal/vm_table.h"

namespace profctl::lua {

// Walks one thread's C and Lua frames in call order, and sets the sample's state. `vm` may be null.
void captureMixedStack(VmHandle* vm, StackWalk& walk, RawSample& sample);

// The VM that this thread is running, or else any that it has.
VmHandle* vmOfThread(pid_t tid);

}  // namespace profctl::lua
