#pragma once

#include <deque>
#include <span>
#include <vector>

#include "core/frame.h"
#include "core/id_table.h"

namespace profctl {

// Gives each stack an id. The stacks that one sample adds get ids in a row, each the parent of the next.
class StackTable {
 public:
  struct Added {
    uint32_t id;
    // The longest known stack that it starts with, and how many frames follow that.
    uint32_t known;
    uint32_t newFrames;

    uint32_t firstNew() const { return id - newFrames + 1; }
  };

  Added add(std::span<const FrameRef> leafFirst);
  uint32_t size() const { return static_cast<uint32_t>(_leaves.size() - 1); }
  uint32_t leafOf(uint32_t stack) const { return _leaves[stack] & ~kStartsChain; }

 private:
  static constexpr uint32_t kStartsChain = 1U << 31;

  // By stack id. Only the first of each row of ids needs a place in `_chains`.
  std::deque<uint32_t> _leaves = {0};
  IdTable _chains;
  // The last stack's frames and ids, root first. The next one mostly starts the same way.
  std::vector<std::pair<uint32_t, uint32_t>> _lastPath;
};

}  // namespace profctl
