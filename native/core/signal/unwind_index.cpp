#include "core/signal/unwind_index.h"

#include <bit>

namespace profctl {

const CodeRange* UnwindIndex::rangeAt(uintptr_t pc) const {
  for (size_t low = 0, high = _count; low < high;) {
    const size_t middle = (low + high) / 2;
    if (pc < _ranges[middle].start) high = middle;
    else if (pc >= _ranges[middle].end) low = middle + 1;
    else return &_ranges[middle];
  }
  return nullptr;
}

UnwindRule UnwindIndex::ruleAt(uintptr_t pc) const {
  const CodeRange* range = rangeAt(pc);
  if (range == nullptr) return {};

  CacheEntry& entry = _cache[pc * 0x9e3779b97f4a7c15 >> (64 - kCacheBits)];
  uint64_t packed = entry.rule.load(std::memory_order_relaxed);
  if ((entry.check.load(std::memory_order_relaxed) ^ packed) != pc) {
    packed = std::bit_cast<uint64_t>(computeRule(range->ehFrame, pc));
    entry.rule.store(packed, std::memory_order_relaxed);
    entry.check.store(pc ^ packed, std::memory_order_relaxed);
  }
  return std::bit_cast<UnwindRule>(packed);
}

}  // namespace profctl
