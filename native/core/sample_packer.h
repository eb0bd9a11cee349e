#pragma once

#include <array>
#include <string>

#include "core/repeat_finder.h"

namespace profctl {

// Builds the payload of a packedSamples record, whose grammar is in docs/stream-format.md.
class SamplePacker {
 public:
  struct Start {
    uint64_t time;
    uint64_t step;
    // What makes the table's ids into the stream's.
    uint64_t stackBase;
    uint64_t frameBase;
  };

  const std::string& payload() const { return _payload; }
  // Call before the first sample of a payload, and before that sample's stack is in the table.
  void begin(const Start& start, const StackTable& stacks);
  void add(uint64_t time, uint64_t context, const StackTable& stacks, StackTable::Added stack, uint64_t weight);
  void clear() { _payload.clear(); }
  // Call when the table starts anew.
  void forgetStacks() { _repeats = {}; }

 private:
  struct Recent {
    uint64_t context;
    uint32_t stack;
  };
  // As many as a head of one byte can name.
  static constexpr size_t kRecent = 14;

  const Recent& earlier(size_t count) const { return _recent[(_count - count) % _recent.size()]; }
  size_t findRecent(const Recent& sample) const;
  void putChain(const StackTable& stacks, StackTable::Added stack);

  std::string _payload;
  uint64_t _step = 0;
  uint64_t _dueTime = 0;
  size_t _count = 0;
  std::array<Recent, 16> _recent{};
  RepeatFinder _repeats;
};

}  // namespace profctl
