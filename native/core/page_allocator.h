#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <cstdlib>

namespace profctl {

// For tables that double and start anew. malloc would keep each outgrown block resident.
template <typename Value>
struct PageAllocator {
  using value_type = Value;

  Value* allocate(size_t count) {
    void* pages = mmap(nullptr, count * sizeof(Value), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    // As `new` does without exceptions.
    if (pages == MAP_FAILED) abort();
    return static_cast<Value*>(pages);
  }

  void deallocate(Value* values, size_t count) { munmap(values, count * sizeof(Value)); }
  bool operator==(const PageAllocator&) const = default;
};

}  // namespace profctl
