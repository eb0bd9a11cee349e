#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "core/releasing_allocator.h"

namespace profctl {

// Maps a pair of ids to a third, which is never 0. It is searched for most samples, where a node-based
// map would cost three times the memory and a cache miss more.
class IdTable {
 public:
  // The id stored for the pair. If that is 0 the pair is new, and the caller must store an id.
  uint32_t& operator()(uint32_t first, uint32_t second) {
    if (_used * 4 >= _entries.size() * 3) grow();
    Entry& entry = find(first, second);
    if (entry.id == 0) {
      entry = {first, second, 0};
      _used++;
    }
    return entry.id;
  }

  // 0 for a pair that is not there.
  uint32_t get(uint32_t first, uint32_t second) { return _entries.empty() ? 0 : find(first, second).id; }

 private:
  struct Entry {
    uint32_t first;
    uint32_t second;
    uint32_t id;
  };
  using Entries = std::vector<Entry, ReleasingAllocator<Entry>>;

  Entry& find(uint32_t first, uint32_t second) {
    for (size_t at = (uint64_t{first} << 32 | second) * 0x9e3779b97f4a7c15 >> 40;; at++) {
      Entry& entry = _entries[at & (_entries.size() - 1)];
      if (entry.id == 0 || (entry.first == first && entry.second == second)) return entry;
    }
  }

  void grow() {
    const size_t capacity = _entries.empty() ? 1024 : _entries.size() * 2;
    for (const Entry& entry : std::exchange(_entries, Entries(capacity))) {
      if (entry.id != 0) find(entry.first, entry.second) = entry;
    }
  }

  Entries _entries;
  size_t _used = 0;
};

}  // namespace profctl
