#pragma once

#include <cstdint>
#include <unordered_map>

#include "core/zero_pages.h"

namespace profctl::lua {

// Sixteen bits for each block of the heap, 0 at first. They lie in the same order as the blocks, so they are as likely
// to be in the cache; a hash table of all blocks would double the program's time. It takes an eighth of the heap's
// size.
class BlockMarks {
 public:
  // Null unless the block's region has been used lately.
  uint16_t* findQuickly(const void* block) const {
    const auto address = reinterpret_cast<uintptr_t>(block);
    const Recent& recent = _recent[(address >> kRegionBits) % kRecentRegions];
    return recent.region == address >> kRegionBits ? recent.marks + (address >> kBlockBits) % kMarksPerRegion : nullptr;
  }

  uint16_t& operator[](const void* block) {
    uint16_t* mark = findQuickly(block);
    return mark != nullptr ? *mark : findSlowly(block);
  }

 private:
  static constexpr unsigned kRegionBits = 24;
  static constexpr unsigned kBlockBits = 4;
  static constexpr size_t kMarksPerRegion = 1 << (kRegionBits - kBlockBits);
  static constexpr size_t kRecentRegions = 256;

  struct Recent {
    uintptr_t region = UINTPTR_MAX;
    uint16_t* marks = nullptr;
  };

  __attribute__((noinline)) uint16_t& findSlowly(const void* block) {
    const uintptr_t region = reinterpret_cast<uintptr_t>(block) >> kRegionBits;
    uint16_t* marks = _regions[region].get();
    if (marks == nullptr) return _spare = 0;
    _recent[region % kRecentRegions] = {region, marks};
    return marks[(reinterpret_cast<uintptr_t>(block) >> kBlockBits) % kMarksPerRegion];
  }

  Recent _recent[kRecentRegions];
  std::unordered_map<uintptr_t, ZeroPages<uint16_t, kMarksPerRegion>> _regions;
  uint16_t _spare = 0;
};

}  // namespace profctl::lua
