#pragma once

#include <cstdint>

namespace profctl {

constexpr uintptr_t kPageSize = 4096;

// Asks the kernel, so a bad address is an answer rather than a fault.
bool isReadable(uintptr_t address);
// The same for the eight bytes from `address` on, which may lie in two pages.
bool isWordReadable(uintptr_t address);

// The part of one thread's stack that is known to be readable. It grows as deeper samples are checked.
struct StackExtent {
  uintptr_t low = 0;
  uintptr_t high = 0;

  // Must run on the stack's own thread. False if `sp` is on some other stack.
  bool reach(uintptr_t sp, bool isMainThread);
};

// Checked reads of the live part of a stack.
class StackMemory {
 public:
  StackMemory() = default;
  StackMemory(uintptr_t low, uintptr_t high) : _low(low), _high(high) {}

  bool holds(uintptr_t address) const { return address >= _low && address < _high && address % 8 == 0; }

  // Other functions' frames are out of bounds for the address sanitiser, and what this is for.
  __attribute__((no_sanitize("address", "thread"))) bool read(uintptr_t address, uintptr_t& value) const {
    if (!holds(address)) return false;
    value = *reinterpret_cast<const uintptr_t*>(address);
    return true;
  }

 private:
  uintptr_t _low = 0;
  uintptr_t _high = 0;
};

}  // namespace profctl
