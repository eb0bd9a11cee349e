#include "v8/zones.h"

namespace profctl::js {

void ZoneNames::useCells(std::shared_ptr<v8::BackingStore> cells) {
  overflows();
  const std::lock_guard lock(_mutex);
  _cells = std::move(cells);
}

void ZoneNames::define(uint32_t id, uint32_t parent, std::string name) {
  const std::lock_guard lock(_mutex);
  // Ids come in order, so following parents always ends.
  if (id == _zones.size() + 1 && parent < id) _zones.push_back({parent, std::move(name)});
}

ZoneNames::Zone ZoneNames::find(uint32_t id) {
  const std::lock_guard lock(_mutex);
  return id - 1 < _zones.size() ? _zones[id - 1] : Zone{0, "[unknown]"};
}

uint32_t ZoneNames::overflows() {
  const std::lock_guard lock(_mutex);
  if (_cells) _overflows = __atomic_load_n(static_cast<const uint32_t*>(_cells->Data()) + 1, __ATOMIC_RELAXED);
  return _overflows;
}

uint32_t ZoneWriter::inStream(uint32_t id, StreamWriter& stream) {
  if (id == 0) return 0;
  if (std::exchange(_epoch, stream.epoch()) != stream.epoch()) _streamIds = {{0, 0}};

  std::vector<std::pair<uint32_t, std::string>> undefined;
  while (!_streamIds.contains(id)) {
    ZoneNames::Zone zone = _names.find(id);
    undefined.emplace_back(std::exchange(id, zone.parent), std::move(zone.name));
  }
  uint32_t streamId = _streamIds[id];
  for (auto next = undefined.rbegin(); next != undefined.rend(); ++next) {
    streamId = _streamIds[next->first] = stream.zone(streamId, next->second);
  }
  return streamId;
}

void ZoneWriter::countOverflow(StackBuilder& stack) {
  const uint32_t overflows = _names.overflows();
  const uint32_t added = overflows - std::exchange(_countedOverflows, overflows);
  if (added != 0) stack.count("zoneOverflow", added);
}

}  // namespace profctl::js
