#pragma once

#include <deque>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <tuple>
#include <unordered_map>
#include <utility>
#include <vector>

#include "core/chunk_encoder.h"
#include "core/frame_table.h"
#include "core/id_table.h"
#include "core/memory_events.h"
#include "core/sample_packer.h"

namespace profctl {

using Attributes = std::vector<std::pair<std::string, std::string>>;
using Totals = std::vector<std::pair<std::string, uint64_t>>;

struct ProcessInfo {
  int64_t interval;
  std::vector<std::string> states;
  Attributes attributes;
};

// Writes records, defining each string, frame, stack, zone and context once. Times are the monotonic clock's.
class StreamWriter {
 public:
  explicit StreamWriter(ProcessInfo process);

  // These return ids that hold until epoch() changes.
  uint32_t string(std::string_view text);
  FrameRef frame(const Frame& frame);
  FrameRef marker(std::string_view name) { return frame({FrameKind::kMarker, name}); }
  std::string_view nameOf(FrameRef frame) const { return _tables.texts[_tables.frames[frame.id].name]; }
  uint32_t zone(uint32_t parent, std::string_view name);
  uint32_t context(uint32_t tid, std::string_view threadName, uint32_t state, uint32_t zone);

  void sample(int64_t time, uint32_t context, std::span<const FrameRef> leafFirst, uint64_t weight);
  void allocation(int64_t time, uint32_t context, std::span<const FrameRef> leafFirst, const Allocation& allocation);
  void free(int64_t time, uint64_t block);
  void collection(int64_t time, const Collection& collection);
  void tally(int64_t time, std::optional<FrameRef> site, std::optional<FrameRef> origin, const Tally& tally);
  void traceEvents(int64_t time, uint8_t kind, uint64_t count, std::optional<FrameRef> start,
                   std::optional<FrameRef> place, std::string_view reason);
  void totals(int64_t time, const Totals& totals);
  // After a step of the wall clock or a suspend, moves the stream's start date along.
  void followWallClock();
  void note(std::string_view text);
  void end(int64_t time);

  uint32_t producer() const { return _chunks.producer(); }
  uint64_t epoch() const { return _epoch; }
  bool tablesAreFull() const;
  void reset();
  std::vector<std::string> takeChunks();

 private:
  // Callers get ids that start again at each reset. The stream's ids go on rising.
  struct IdSpace {
    uint64_t base = 0;
    uint32_t used = 0;

    uint64_t inStream(uint32_t id) const { return id == 0 ? 0 : base + id; }
    void restart() { base += std::exchange(used, 0); }
  };

  struct Tables {
    std::deque<std::string> texts = {""};  // by id
    std::unordered_map<std::string_view, uint32_t> strings;
    FrameTable frames;
    StackTable stacks;
    IdTable zones;
    std::map<std::tuple<uint32_t, uint32_t, uint32_t, uint32_t>, uint32_t> contexts;
    size_t stringBytes = 0;
  };

  // Events that share one record. It is written after the definitions that they need.
  struct Batch {
    RecordTag tag;
    std::string payload = {};
  };

  void writeProcess();
  void makeRoomForStack();
  void forgetStacks();
  uint32_t addStack(std::span<const FrameRef> leafFirst);
  void write(Batch& batch);
  void writeSamples();
  void writeBatches();
  void writeNumbers(RecordTag tag, std::initializer_list<uint64_t> numbers);
  uint64_t idOf(std::optional<FrameRef> frame) const { return frame ? _frames.inStream(frame->id) : 0; }
  uint64_t sinceStart(int64_t time) const;

  ProcessInfo _process;
  int64_t _startTime;
  int64_t _startDate;
  ChunkEncoder _chunks;
  uint64_t _epoch = 1;
  Tables _tables;
  IdSpace _strings, _frames, _stacks, _zones, _contexts;
  SamplePacker _samples;
  Batch _allocations{RecordTag::kAllocations};
  uint64_t _lastAllocationTime = 0;
  Batch _tallies{RecordTag::kTallies};
  Batch _frees{RecordTag::kFrees};
};

}  // namespace profctl
