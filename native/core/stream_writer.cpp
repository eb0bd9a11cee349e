#include "core/stream_writer.h"

#include <unistd.h>

#include <cstdlib>

#include "core/leb128.h"
#include "core/signal/time.h"

namespace profctl {
namespace {

constexpr size_t kLongestString = 4096;
constexpr size_t kLongestBatch = 16 << 10;
// Together these bound the tables at about 12 MB.
constexpr uint32_t kMaxStacks = 380'000;
constexpr uint32_t kMaxFramesDefined = 50'000;
constexpr uint32_t kMaxContexts = 20'000;
constexpr size_t kMaxStringBytes = 3 << 20;
constexpr int64_t kSmallestClockStep = kSecond / 2;

}  // namespace

StreamWriter::StreamWriter(ProcessInfo process)
    : _process(std::move(process)), _startTime(monotonicNow()), _startDate(readClock(CLOCK_REALTIME)) {
  writeProcess();
}

void StreamWriter::writeProcess() {
  std::string payload;
  putUleb(payload, getpid());
  putUleb(payload, getppid());
  putUleb(payload, _startDate / kMicrosecond);
  putUleb(payload, _process.interval);
  putUleb(payload, _process.states.size());
  for (const std::string& state : _process.states) putString(payload, state);
  for (const auto& [key, value] : _process.attributes) {
    putString(payload, key);
    putString(payload, std::string_view(value).substr(0, kLongestString));
  }
  _chunks.add(RecordTag::kProcess, payload);
}

void StreamWriter::followWallClock() {
  const int64_t before = monotonicNow();
  const int64_t step = readClock(CLOCK_REALTIME) - _startDate - (before - _startTime);
  // The process may have been stopped between the two readings.
  if (std::abs(step) < kSmallestClockStep || monotonicNow() - before > kMillisecond || _startDate + step < 0) return;
  writeBatches();
  _startDate += step;
  writeProcess();
}

void StreamWriter::writeNumbers(RecordTag tag, std::initializer_list<uint64_t> numbers) {
  std::string payload;
  for (const uint64_t number : numbers) putUleb(payload, number);
  _chunks.add(tag, payload);
}

uint64_t StreamWriter::sinceStart(int64_t time) const {
  return time > _startTime ? (time - _startTime) / kMicrosecond : 0;
}

uint32_t StreamWriter::string(std::string_view text) {
  if (text.empty()) return 0;
  text = text.substr(0, kLongestString);
  if (const auto known = _tables.strings.find(text); known != _tables.strings.end()) return known->second;

  const uint32_t id = ++_strings.used;
  _tables.strings.emplace(_tables.texts.emplace_back(text), id);
  _tables.stringBytes += text.size();
  std::string payload;
  putUleb(payload, _strings.inStream(id));
  putString(payload, text);
  _chunks.add(RecordTag::kString, payload);
  return id;
}

FrameRef StreamWriter::frame(const Frame& frame) {
  const FrameTable::Row row = {frame.kind,       string(frame.name), string(frame.file),
                               frame.definition, frame.running,      frame.trace};
  const uint32_t id = _tables.frames.add(row);
  if (id <= _frames.used) return {id, frame.kind};

  _frames.used = id;
  std::string payload;
  putUleb(payload, _frames.inStream(id));
  putUleb(payload, static_cast<uint8_t>(frame.kind));
  putUleb(payload, _strings.inStream(row.name));
  putUleb(payload, _strings.inStream(row.file));
  for (const SourcePlace& place : {frame.definition, frame.running}) {
    putUleb(payload, place.line);
    putUleb(payload, place.column);
  }
  if (frame.trace != 0) putUleb(payload, frame.trace);
  _chunks.add(RecordTag::kFrame, payload);
  return {id, frame.kind};
}

uint32_t StreamWriter::addStack(std::span<const FrameRef> leafFirst) {
  makeRoomForStack();
  const StackTable::Added stack = _tables.stacks.add(leafFirst);
  if (stack.newFrames == 0) return stack.id;
  // The waiting samples count on having the ids that come before these.
  writeSamples();
  std::string chain;
  putUleb(chain, _stacks.inStream(stack.firstNew()));
  putUleb(chain, _stacks.inStream(stack.known));
  for (uint32_t id = stack.firstNew(); id <= stack.id; id++)
    putUleb(chain, _frames.inStream(_tables.stacks.leafOf(id)));
  _chunks.add(RecordTag::kStacks, chain);
  return stack.id;
}

uint32_t StreamWriter::zone(uint32_t parent, std::string_view name) {
  const uint32_t nameId = string(name);
  uint32_t& id = _tables.zones(parent, nameId);
  if (id == 0) {
    id = ++_zones.used;
    writeNumbers(RecordTag::kZone, {_zones.inStream(id), _zones.inStream(parent), _strings.inStream(nameId)});
  }
  return id;
}

uint32_t StreamWriter::context(uint32_t tid, std::string_view threadName, uint32_t state, uint32_t zone) {
  const uint32_t nameId = string(threadName);
  uint32_t& id = _tables.contexts[{tid, nameId, state, zone}];
  if (id == 0) {
    id = ++_contexts.used;
    writeNumbers(RecordTag::kContext,
                 {_contexts.inStream(id), tid, _strings.inStream(nameId), state, _zones.inStream(zone)});
  }
  return id;
}

void StreamWriter::sample(int64_t time, uint32_t context, std::span<const FrameRef> leafFirst, uint64_t weight) {
  makeRoomForStack();
  StackTable& stacks = _tables.stacks;
  if (_samples.payload().size() >= kLongestBatch) writeSamples();
  if (_samples.payload().empty()) {
    const auto step = static_cast<uint64_t>(_process.interval / kMicrosecond);
    _samples.begin({sinceStart(time), step, _stacks.base, _frames.base}, stacks);
  }
  _samples.add(sinceStart(time), _contexts.inStream(context), stacks, stacks.add(leafFirst), weight);
}

void StreamWriter::allocation(int64_t time, uint32_t context, std::span<const FrameRef> leafFirst,
                              const Allocation& allocation) {
  const uint32_t stack = addStack(leafFirst);
  write(_frees);
  if (_allocations.payload.size() >= kLongestBatch) write(_allocations);
  const uint64_t now = sinceStart(time);
  if (_allocations.payload.empty()) {
    putUleb(_allocations.payload, now);
    _lastAllocationTime = now;
  }
  putSleb(_allocations.payload, static_cast<int64_t>(now - std::exchange(_lastAllocationTime, now)));
  for (const uint64_t field : {allocation.block, _contexts.inStream(context), _stacks.inStream(stack), allocation.size,
                               allocation.weight, static_cast<uint64_t>(allocation.space)}) {
    putUleb(_allocations.payload, field);
  }
}

void StreamWriter::free(int64_t time, uint64_t block) {
  write(_allocations);
  if (_frees.payload.size() >= kLongestBatch) write(_frees);
  if (_frees.payload.empty()) putUleb(_frees.payload, sinceStart(time));
  putUleb(_frees.payload, block);
}

void StreamWriter::collection(int64_t time, const Collection& collection) {
  write(_allocations);
  write(_frees);
  writeNumbers(RecordTag::kCollection, {sinceStart(time), collection.tid, static_cast<uint64_t>(collection.kind),
                                        static_cast<uint64_t>(collection.pause / kMicrosecond), collection.heapUsed,
                                        collection.heapSize, collection.external});
}

void StreamWriter::tally(int64_t time, std::optional<FrameRef> site, std::optional<FrameRef> origin,
                         const Tally& tally) {
  if (_tallies.payload.size() >= kLongestBatch) write(_tallies);
  if (_tallies.payload.empty()) putUleb(_tallies.payload, sinceStart(time));
  for (const uint64_t field :
       {static_cast<uint64_t>(tally.kind), idOf(site), idOf(origin), tally.count, tally.gained, tally.lost}) {
    putUleb(_tallies.payload, field);
  }
}

void StreamWriter::traceEvents(int64_t time, uint8_t kind, uint64_t count, std::optional<FrameRef> start,
                               std::optional<FrameRef> place, std::string_view reason) {
  writeNumbers(RecordTag::kTraceEvents,
               {sinceStart(time), kind, count, idOf(start), idOf(place), _strings.inStream(string(reason))});
}

void StreamWriter::write(Batch& batch) {
  if (batch.payload.empty()) return;
  // An allocation may have a stack that a waiting sample defines.
  if (batch.tag == RecordTag::kAllocations) writeSamples();
  _chunks.add(batch.tag, batch.payload);
  batch.payload.clear();
}

void StreamWriter::writeSamples() {
  if (!_samples.payload().empty()) _chunks.add(RecordTag::kPackedSamples, _samples.payload());
  _samples.clear();
}

void StreamWriter::writeBatches() {
  writeSamples();
  for (Batch* batch : {&_allocations, &_frees, &_tallies}) write(*batch);
}

void StreamWriter::totals(int64_t time, const Totals& totals) {
  writeBatches();
  std::string payload;
  putUleb(payload, sinceStart(time));
  for (const auto& [key, value] : totals) {
    putString(payload, key);
    putUleb(payload, value);
  }
  _chunks.add(RecordTag::kTotals, payload);
}

void StreamWriter::note(std::string_view text) {
  std::string payload;
  putString(payload, text);
  _chunks.add(RecordTag::kNote, payload);
}

void StreamWriter::end(int64_t time) {
  writeBatches();
  writeNumbers(RecordTag::kEnd, {sinceStart(time)});
}

bool StreamWriter::tablesAreFull() const {
  return _frames.used > kMaxFramesDefined || _contexts.used > kMaxContexts || _tables.stringBytes > kMaxStringBytes;
}

// Stacks fill up long before names do, and names cost far more to find and to write again.
void StreamWriter::makeRoomForStack() {
  if (_tables.stacks.size() <= kMaxStacks) return;
  forgetStacks();
  _chunks.add(RecordTag::kStacksReset, {});
}

void StreamWriter::forgetStacks() {
  writeBatches();
  // The table numbers the stacks itself.
  _stacks.base += _tables.stacks.size();
  _tables.stacks = {};
  _samples.forgetStacks();
}

void StreamWriter::reset() {
  forgetStacks();
  _tables = {};
  for (IdSpace* space : {&_strings, &_frames, &_zones, &_contexts}) space->restart();
  _epoch++;
  _chunks.add(RecordTag::kReset, {});
  writeProcess();
}

std::vector<std::string> StreamWriter::takeChunks() {
  writeBatches();
  return _chunks.take();
}

}  // namespace profctl
