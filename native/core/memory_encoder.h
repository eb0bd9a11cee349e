#pragma once

#include "core/memory_log.h"
#include "core/stack_builder.h"

namespace profctl {

// Writes a MemoryLog's events to the stream, in order of time with the allocations from the ring.
class MemoryEncoder {
 public:
  MemoryEncoder(MemoryLog& log, const Guest& guest, StackBuilder& stack) : _log(log), _guest(guest), _stack(stack) {}

  // Every allocation that is older than `time` must have been encoded.
  void catchUpTo(int64_t time);
  void endBatch(int64_t time);
  // The stack builder holds the sample's frames.
  void encode(const RawSample& sample, uint32_t context);

  uint64_t allocated() const { return _allocated; }

 private:
  MemoryLog& _log;
  const Guest& _guest;
  StackBuilder& _stack;
  std::deque<MemoryLog::Event> _waiting;
  std::vector<std::shared_ptr<TallySource>> _tallies;
  int64_t _takenAt = 0;
  uint64_t _allocated = 0;
};

}  // namespace profctl
