#pragma once

#include <sys/types.h>

#include <atomic>
#include <cstdint>

namespace profctl::lua {

// What the handler knows of one VM. Storing `thread` publishes it, and storing 0 withdraws it.
struct VmHandle {
  std::atomic<pid_t> thread{0};
  uint32_t zoneModuleNode = 0;
  uintptr_t global = 0;
  uintptr_t mainState = 0;
  // package.loaded, and the interned name under which it would hold the stack of zones.
  uintptr_t modules = 0;
  uintptr_t zoneModuleName = 0;
};

constexpr size_t kMaxVms = 64;
extern VmHandle vmHandles[kMaxVms];
// No handle from this one on has ever been published.
extern std::atomic<size_t> vmHandlesUsed;
inline std::atomic<bool> hadTooManyVms{false};
constexpr const char* kTooManyVms = "more than 64 Lua VMs are open, and the rest run unprofiled";

}  // namespace profctl::lua
