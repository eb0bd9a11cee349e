#pragma once

#include <vector>

#include "core/stack_table.h"

namespace profctl {

// Finds where the frames of a new stack have followed one another before, as LZ77 does for bytes. A program reaches
// the same calls by many paths, so most of a new stack is old.
class RepeatFinder {
 public:
  struct Repeat {
    uint32_t from = 0;
    uint32_t length = 0;
  };

  // The longest repeat that it knows of the leaves of the stacks from `first` to `last`. The length is 0 for none.
  Repeat find(const StackTable& stacks, uint32_t first, uint32_t last);

 private:
  // The earliest stack that starts each run of frames. Copying from that one keeps a lost chunk from spreading.
  std::vector<uint32_t> _starts;
};

}  // namespace profctl
