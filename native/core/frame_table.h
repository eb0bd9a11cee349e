#pragma once

#include <deque>
#include <vector>

#include "core/frame.h"

namespace profctl {

// Gives each distinct frame an id, from 1, in under half the memory of a node-based map.
class FrameTable {
 public:
  // A frame with the ids of its strings.
  struct Row {
    FrameKind kind;
    uint32_t name;
    uint32_t file;
    SourcePlace definition;
    SourcePlace running;
    uint32_t trace;

    bool operator==(const Row&) const = default;
  };

  uint32_t add(const Row& row);
  const Row& operator[](uint32_t id) const { return _rows[id - 1]; }

 private:
  uint32_t& slotOf(const Row& row);

  std::deque<Row> _rows;
  // Ids, or 0 where free. At most half are taken.
  std::vector<uint32_t> _slots;
};

}  // namespace profctl
