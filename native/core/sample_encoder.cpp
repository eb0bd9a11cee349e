#include "core/sample_encoder.h"

#include <algorithm>

namespace profctl {
namespace {

// The running host function, if it is one, under the innermost guest function, if there is one.
std::vector<FrameRef> topFrames(const std::vector<FrameRef>& frames) {
  std::vector<FrameRef> top;
  if (!frames.empty() && !frames.front().isGuest()) top.push_back(frames.front());
  const auto guest = std::find_if(frames.begin(), frames.end(), [](FrameRef frame) { return frame.isGuest(); });
  if (guest != frames.end()) top.push_back(*guest);
  return top;
}

}  // namespace

void SampleEncoder::begin() {
  if (_stack.stream().tablesAreFull()) _stack.stream().reset();
  _stack.clear();
}

VmState SampleEncoder::resolve(const RawSample& sample, SampledThread& thread) {
  begin();
  if (thread.resolver) return thread.resolver->resolve(sample, _stack);
  for (const Word word : std::span(sample.words, sample.header.wordCount)) {
    _stack.addWord(word);
    const bool asksGuest = _guest.warningOutsideGuest != nullptr && tagOf(word) == kHostAddress;
    if (const char* warning = asksGuest ? _guest.warningOutsideGuest(valueOf(word)) : nullptr) _stack.warn(warning);
  }
  if (_stack.threadName() != nullptr) thread.name = _stack.threadName();
  return _stack.hostState();
}

void SampleEncoder::encode(const RawSample& sample, SampledThread& thread) {
  const VmState state = resolve(sample, thread);
  write(thread, sample.header.time, sample.header.waiting ? _guest.waitingState.value_or(state) : state,
        sample.header.weight);
}

uint32_t SampleEncoder::resolveAllocation(const RawSample& sample, SampledThread& thread) {
  const VmState state = resolve(sample, thread);
  return _stack.stream().context(thread.tid, thread.name, state, _stack.zone());
}

void SampleEncoder::encodeMissedTime(SampledThread& thread, int64_t now) {
  if (thread.missedWeight == 0) return;
  begin();
  _stack.addMarker("[thread start]");
  write(thread, now, _guest.hostState, std::exchange(thread.missedWeight, 0));
}

void SampleEncoder::encodeBlockedTime(const SampledThread& thread, int64_t now) {
  if (thread.blockedWeight == 0 || thread.ended) return;
  begin();
  _stack.addMarker("[signal blocked]");
  write(thread, now, _guest.hostState, thread.blockedWeight);
}

void SampleEncoder::encodeEndedThreads(uint64_t weight, int64_t now) {
  if (weight == 0) return;
  begin();
  _stack.addMarker("[ended threads]");
  SampledThread nobody;
  nobody.name = "ended threads";
  write(nobody, now, _guest.hostState, weight);
}

std::span<const FrameRef> SampleEncoder::stackForMode() {
  if (_mode == Mode::kDefault) return {};
  const std::vector<FrameRef>& frames = _stack.finish();
  if (_mode != Mode::kLeaf) return frames;
  _topFrames = topFrames(frames);
  return _topFrames;
}

void SampleEncoder::write(const SampledThread& thread, int64_t time, VmState state, uint64_t weight) {
  StreamWriter& stream = _stack.stream();
  stream.sample(time, stream.context(thread.tid, thread.name, state, _stack.zone()), stackForMode(), weight);
  _counters[state] += weight;
}

}  // namespace profctl
