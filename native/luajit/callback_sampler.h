#pragma once

#include "luajit/api.h"

namespace profctl::lua {

// Sampling for a VM whose layout is unknown, through LuaJIT's own profiler. That serves one VM in a process, calls back
// between two instructions, and knows nothing of C frames.
void setCallbackSampling(lua_State* mainState, bool isOwnThread);
// Call on the VM's thread before it is closed.
void endCallbackSampling(lua_State* mainState);

}  // namespace profctl::lua
