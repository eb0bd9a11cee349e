#pragma once

#include "luajit/signal/vm_memory.h"
#include "luajit/signal/vm_table.h"
#include "luajit/signal/words.h"

namespace profctl::lua {

constexpr uint32_t kMaxZoneDepth = 64;

// Reads the table of the stock jit.zone module, if the program has loaded it.
void addZones(VmHandle& vm, VmMemory& memory, RawSample& sample);

}  // namespace profctl::lua
