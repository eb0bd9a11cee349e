#pragma once

#include "luajit/api.h"

namespace profctl::lua {

// Loads the agent into a VM, unless it is there already. The API must be bound. Call in protected mode.
void joinVm(lua_State* state);
bool hasJoinedAnyVm();

// A recording that a VM has started through an API ends with that VM, by this function. Null forgets it.
enum class ApiRecording : unsigned char { kSysprof, kMemprof };
void stopWhenVmCloses(ApiRecording recording, lua_State* state, void (*stop)());

}  // namespace profctl::lua
