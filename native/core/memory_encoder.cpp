#include "core/memory_encoder.h"

#include <cstring>

#include "core/signal/time.h"

namespace profctl {

void MemoryEncoder::catchUpTo(int64_t time) {
  if (time > _takenAt) {
    _takenAt = monotonicNow();
    _log.take(_waiting);
  }
  for (; !_waiting.empty() && _waiting.front().time < time; _waiting.pop_front()) {
    const auto& [when, what] = _waiting.front();
    if (const auto* block = std::get_if<uint64_t>(&what)) _stack.stream().free(when, *block);
    else if (const auto* collection = std::get_if<Collection>(&what)) _stack.stream().collection(when, *collection);
    else if (const auto* warning = std::get_if<std::string>(&what)) _stack.warn(*warning);
    else if (const auto* source = std::get_if<std::shared_ptr<TallySource>>(&what)) _tallies.push_back(*source);
  }
}

void MemoryEncoder::endBatch(int64_t time) {
  catchUpTo(time);
  std::erase_if(_tallies, [&](const auto& source) {
    const bool isLastTime = source.use_count() == 1;
    source->write(_stack.stream());
    return isLastTime;
  });
}

void MemoryEncoder::encode(const RawSample& sample, uint32_t context) {
  Allocation allocation{};
  memcpy(&allocation, sample.words + sample.header.wordCount, sizeof allocation);
  StreamWriter& stream = _stack.stream();

  // Which slow path happened to notice the allocation says nothing about the program.
  std::span<const FrameRef> frames = _stack.finish();
  while (frames.size() > 1 && frames.front().isHost()) {
    const std::string_view name = stream.nameOf(frames.front());
    if (!name.starts_with("profctl::") && !_guest.isAllocator(name)) break;
    frames = frames.subspan(1);
  }
  stream.allocation(sample.header.time, context, frames, allocation);
  _allocated += allocation.weight;
}

}  // namespace profctl
