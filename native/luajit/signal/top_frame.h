#pragma once

#include "core/signal/stack_walk.h"
#include "luajit/signal/lua_stack.h"

namespace profctl::lua {

// Adds the frames of the innermost entry to the VM. `walk` is at the first frame of the VM's own code, and `cframe` is
// that entry's. Returns false if no reading of the registers and the VM gives a stack that fits together.
bool addInnermostFrames(const StackWalk& walk, uintptr_t cframe, VmMemory& memory, LuaStack& stack, RawSample& sample);

}  // namespace profctl::lua
