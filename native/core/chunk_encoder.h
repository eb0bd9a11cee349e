#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace profctl {

// The grammar is in docs/stream-format.md.
enum class RecordTag : uint8_t {
  kReset = 1,
  kProcess,
  kString,
  kFrame,
  kStacks,
  kZone,
  kContext,
  kSamples,
  kTotals,
  kNote,
  kEnd,
  kAllocations,
  kFrees,
  kTallies,
  kCollection,
  kTraceEvents,
  kHeld,
  kPackedSamples,
  kStacksReset,
};

std::string streamHeader(uint64_t run);
uint64_t randomId();

// Frames one producer's records into checksummed chunks.
class ChunkEncoder {
 public:
  ChunkEncoder() : _producer(static_cast<uint32_t>(randomId())) {}

  uint32_t producer() const { return _producer; }
  void add(RecordTag tag, std::string_view payload);
  // Ends the current chunk, and hands over all chunks so far.
  std::vector<std::string> take();

 private:
  void seal();

  uint32_t _producer;
  uint64_t _sequence = 0;
  std::string _records;
  std::vector<std::string> _sealed;
};

}  // namespace profctl
