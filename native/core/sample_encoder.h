#pragma once

#include <vector>

#include "core/options.h"
#include "core/sampled_threads.h"
#include "core/stack_builder.h"

namespace profctl {

// Turns raw samples into the stream's, and counts them by VM state.
class SampleEncoder {
 public:
  SampleEncoder(Mode mode, const Guest& guest, StackBuilder& stack)
      : _mode(mode), _guest(guest), _stack(stack), _counters(guest.states.size()) {}

  void encode(const RawSample& sample, SampledThread& thread);
  // Leaves the sample's frames in the stack builder, and returns its context.
  uint32_t resolveAllocation(const RawSample& sample, SampledThread& thread);
  // Accounts for the time that a new thread ran before it had a clock.
  void encodeMissedTime(SampledThread& thread, int64_t now);
  // Only once no more samples are taken, or the next one would stand for that time again.
  void encodeBlockedTime(const SampledThread& thread, int64_t now);
  void encodeEndedThreads(uint64_t weight, int64_t now);

  const std::vector<uint64_t>& counters() const { return _counters; }

 private:
  void begin();
  VmState resolve(const RawSample& sample, SampledThread& thread);
  void write(const SampledThread& thread, int64_t time, VmState state, uint64_t weight);
  std::span<const FrameRef> stackForMode();

  Mode _mode;
  const Guest& _guest;
  StackBuilder& _stack;
  std::vector<uint64_t> _counters;
  std::vector<FrameRef> _topFrames;
};

}  // namespace profctl
