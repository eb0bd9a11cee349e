#include "core/signal/unwind_index.h"

#include <bit>

namespace profctl {

size_t UnwindIndex::firstEndingAfter(uintptr_t pc) const {
  size_t low = 0;
  for (size_t high = _count; low < high;) {
    const size_t middle = (low + high) / 2;
    if (pc < _ranges[middle].end) high = middle;
    else low = middle + 1;
  }
  return low;
}

UnwindIndex::Stretch UnwindIndex::stretchAt(uintptr_t pc) const {
  const size_t next = firstEndingAfter(pc);
  if (next < _count && pc >= _ranges[next].start) return {_ranges[next].start, _ranges[next].end, &_ranges[next]};
  return {next > 0 ? _ranges[next - 1].end : 0, next < _count ? _ranges[next].start : UINTPTR_MAX, nullptr};
}

UnwindRule UnwindIndex::ruleAt(uintptr_t pc, const CodeRange& range) const {
  CacheEntry& entry = entryFor(pc);
  uint64_t packed = entry.rule.load(std::memory_order_relaxed);
  if ((entry.check.load(std::memory_order_relaxed) ^ packed) != pc) [[unlikely]] {
    packed = std::bit_cast<uint64_t>(computeRule(range.ehFrame, pc));
    entry.rule.store(packed, std::memory_order_relaxed);
    entry.check.store(pc ^ packed, std::memory_order_relaxed);
  }
  return std::bit_cast<UnwindRule>(packed);
}

}  // namespace profctl
