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

  // The addresses of one module, or those between two, where `range` is null.
  struct Stretch {
    uintptr_t start = 0;
    uintptr_t end = 0;
    const CodeRange* range = nullptr;
  };

  Stretch stretchAt(uintptr_t pc) const;
  UnwindRule ruleAt(uintptr_t pc, const CodeRange& range) const;
  // GCC removes a loop that does nothing but __builtin_prefetch.
  void prefetchRuleAt(uintptr_t pc) const { asm volatile("prefetcht0 (%0)" : : "r"(&entryFor(pc))); }

 private:
  static constexpr unsigned kCacheBits = 13;

  // `check` is pc ^ rule, so an entry torn by two threads matches no pc.
  struct CacheEntry {
    std::atomic<uint64_t> check{0};
    std::atomic<uint64_t> rule{0};
  };

  size_t firstEndingAfter(uintptr_t pc) const;
  CacheEntry& entryFor(uintptr_t pc) const { return _cache[pc * 0x9e3779b97f4a7c15 >> (64 - kCacheBits)]; }

  const CodeRange* _ranges;
  size_t _count;
  mutable CacheEntry _cache[1 << kCacheBits];
};

}  // namespace profctl
