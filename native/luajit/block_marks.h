#pragma once

#include <cstdint>
#include <unordered_map>

#include "luajit/zero_pages.h"

namespace profctl::lua {

// Sixteen bits for each block of the heap, 0 at first. They lie in the same order as the blocks, so they are as likely
// to be in the cache; a hash table of all blocks would double the program's time. It takes an eighth of the heap's
// size.
class BlockMarks {
 public:
  uint16_t& operator[](const void* block) {
    const auto address = reinterpret_cast<uintptr_t>(block);
    Recent& recent = _recent[(address >> kRegionBits) % kRecentRegions];
    if (recent.region != address >> kRegionBits) [[unlikely]] {
      recent = {address >> kRegionBits, _regions[address >> kRegionBits].get()};
    }
    return recent.marks != nullptr ? recent.marks[(address >> kBlockBits) % kMarksPerRegion] : _spare = 0;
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

  Recent _recent[kRecentRegions];
  std::unordered_map<uintptr_t, ZeroPages<uint16_t, kMarksPerRegion>> _regions;
  uint16_t _spare = 0;
};

}  // namespace profctl::lua
