#pragma once

#include <cstring>
#include <string_view>

#include "core/signal/stack_memory.h"
#include "luajit/signal/layout.h"

namespace profctl::lua {

// Checked reads of a VM's memory, for one walk. A sample can land in the middle of any change, so no pointer is
// trusted: the kernel is asked about each page once. What cannot be read is 0, which no check accepts.
class VmMemory {
 public:
  static constexpr size_t kLongestText = 1024;
  static constexpr uintptr_t kStringLength = 20;

  // Without checks, for code that the VM has called and that follows only what the VM itself would.
  static VmMemory trusting(bool trust) {
    VmMemory memory;
    memory._trusting = trust;
    return memory;
  }

  // Spares the check for memory that cannot go away meanwhile.
  void assume(uintptr_t address) { remember(address / kPageSize); }

  // A handler starts with nothing predicted or cached, so the usual case is short and takes no branch.
  bool has(uintptr_t address, size_t size) {
    if (knows(address / kPageSize) && size <= kPageSize - address % kPageSize) [[likely]]
      return true;
    return check(address, size);
  }

  template <typename Value = uintptr_t>
  __attribute__((no_sanitize("address", "thread"))) Value read(uintptr_t address) {
    Value value{};
    if (has(address, sizeof value)) [[likely]]
      memcpy(&value, reinterpret_cast<const void*>(address), sizeof value);
    return value;
  }

  bool is(uintptr_t object, ObjectType type) { return object % 8 == 0 && read<uint8_t>(object + kTypeOffset) == type; }

  // At most the first kLongestText bytes of a Lua string.
  std::string_view textOf(uintptr_t string) {
    if (!is(string, kStringType)) return {};
    const auto length = read<uint32_t>(string + kStringLength);
    return bytesAt(string + kStringHeader, length < kLongestText ? length : kLongestText);
  }

  std::string_view textEndingInZero(uintptr_t address) {
    size_t length = 0;
    while (length < kLongestText && read<char>(address + length) != 0) length++;
    return bytesAt(address, length);
  }

 private:
  static constexpr size_t kRememberedPages = 64;

  bool knows(uintptr_t page) const { return _readablePages[page % kRememberedPages] == ~page; }
  void remember(uintptr_t page) { _readablePages[page % kRememberedPages] = ~page; }
  bool check(uintptr_t address, size_t size);
  bool checkWithNeighbour(uintptr_t page);

  std::string_view bytesAt(uintptr_t address, size_t length) {
    return has(address, length) ? std::string_view(reinterpret_cast<const char*>(address), length) : std::string_view();
  }

  bool _trusting = false;
  uintptr_t _readablePages[kRememberedPages] = {};
};

}  // namespace profctl::lua
