#include "luajit/trace_events.h"

#include "core/signal/time.h"
#include "luajit/signal/catalog.h"
#include "luajit/signal/words.h"

namespace profctl::lua {
namespace {

constexpr size_t kMaxDistinctEvents = 4096;

}  // namespace

TraceLog::Place TraceLog::Place::of(const Prototype& code, uintptr_t pc) {
  if (code.firstLine() == Prototype::kBuiltinLine) return {};
  return {std::string(code.chunkName()), code.firstLine(), code.shape(), code.lineAt(pc)};
}

void TraceLog::add(Event event, uint64_t count) {
  if (count == 0) return;
  const std::lock_guard lock(_mutex);
  if (_counts.size() >= kMaxDistinctEvents && !_counts.contains(event)) event = {event.kind};
  _counts[std::move(event)] += count;
  _total += count;
}

void TraceLog::addOnce(Event event) {
  const std::lock_guard lock(_mutex);
  if (_counts.emplace(std::move(event), 1).second) _total++;
}

void TraceWriter::write(StreamWriter& stream, FrameNamer& namer) {
  if (const uint64_t total = _log->_total; std::exchange(_total, total) == total) return;
  // Naming reads files, which the program must not wait for. A map's keys stay where they are.
  std::vector<std::pair<const TraceLog::Event*, uint64_t>> counts;
  {
    const std::lock_guard lock(_log->_mutex);
    for (const auto& [event, count] : _log->_counts) counts.emplace_back(&event, count);
  }
  const auto frameOf = [&](const TraceLog::Place& place) -> std::optional<FrameRef> {
    if (place.chunk.empty()) return {};
    const uint32_t function = catalog.add(place.chunk, place.firstLine, place.shape);
    return namer.frameAt(stream, makePlace(function, place.line), FrameKind::kInterpreted);
  };
  for (const auto& [event, count] : counts) {
    const uint64_t added = count - std::exchange(_written[event], count);
    if (added != 0)
      stream.traceEvents(monotonicNow(), event->kind, added, frameOf(event->start), frameOf(event->place),
                         event->reason);
  }
}

}  // namespace profctl::lua
