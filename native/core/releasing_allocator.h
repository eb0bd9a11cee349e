#pragma once

#include <sys/mman.h>

#include <cstdint>
#include <memory>

#include "core/signal/stack_memory.h"

namespace profctl {

// For tables that double and start anew. malloc would keep the pages of each outgrown block resident.
template <typename Value>
struct ReleasingAllocator {
  using value_type = Value;

  Value* allocate(size_t count) { return std::allocator<Value>().allocate(count); }

  void deallocate(Value* values, size_t count) {
    const uintptr_t firstPage = (reinterpret_cast<uintptr_t>(values) + kPageSize - 1) & ~(kPageSize - 1);
    const uintptr_t endPage = reinterpret_cast<uintptr_t>(values + count) & ~(kPageSize - 1);
    if (firstPage < endPage) madvise(reinterpret_cast<void*>(firstPage), endPage - firstPage, MADV_DONTNEED);
    std::allocator<Value>().deallocate(values, count);
  }

  bool operator==(const ReleasingAllocator&) const = default;
};

}  // namespace profctl
