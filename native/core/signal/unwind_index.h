#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

#include "core/signal/unwind_rule.h"

namespace profctl {

struct CodeRange {
  uintptr_t start;
  uintptr_t end;
  EhFrame ehFrame;
};

// The unwind rules of one set of loaded modules. Rules are worked out on first use and cached, which needs neither
// the start-up time nor the megabytes of a prepared table.
class UnwindIndex {
 public:
  // `ranges` are sorted, and outlive the index.
  UnwindIndex(const CodeRange* ranges, size_t count) : _ranges(ranges), _count(count) {}

  UnwindRule ruleAt(uintptr_t pc) const;
  bool covers(uintptr_t pc) const { return rangeAt(pc) != nullptr; }

 private:
  static constexpr unsigned kCacheBits = 13;

  // `check` is pc ^ rule, so an entry torn by two threads matches no pc.
  struct CacheEntry {
    std::atomic<uint64_t> check{0};
    std::atomic<uint64_t> rule{0};
  };

  const CodeRange* rangeAt(uintptr_t pc) const;

  const CodeRange* _ranges;
  size_t _count;
  mutable CacheEntry _cache[1 << kCacheBits];
};

}  // namespace profctl
