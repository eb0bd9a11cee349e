#include "luajit/tallies.h"

#include "core/signal/time.h"

namespace profctl::lua {
namespace {

EventKind kindOf(uint32_t key) { return static_cast<EventKind>(key >> 30); }
SiteId siteOf(uint32_t key) { return (key >> 15) % Tallies::kMaxSites; }
SiteId originOf(uint32_t key) { return key % Tallies::kMaxSites; }

uint64_t load(const uint64_t& counter) { return __atomic_load_n(&counter, __ATOMIC_RELAXED); }

}  // namespace

SiteId Tallies::siteAt(uint64_t place) {
  if (place == 0) return kInternal;
  if (const auto known = _sites.find(place); known != _sites.end()) return known->second;
  const size_t site = kFirstSite + _sites.size();
  if (site == kMaxSites) return kOtherSites;
  _places[site] = place;
  return _sites[place] = site;
}

Tallies::Row& Tallies::findRow(uint32_t key) {
  for (uint32_t place = placeOf(key);; place = (place + 1) % (1 << kIndexBits)) {
    uint32_t& number = _index[place];
    if (_rows[number].key == key) return _rows[number];
    if (number != 0) continue;
    if (_rowCount >= kMaxOwnRows && siteOf(key) != kOtherSites) {
      key ^= uint32_t{static_cast<SiteId>(siteOf(key) ^ kOtherSites)} << 15;
      place = placeOf(key) - 1;
      continue;
    }
    number = _rowCount;
    _rows[number].key = key;
    _rowCount++;
    return _rows[number];
  }
}

void Tallies::freeAll() {
  std::unordered_map<SiteId, Row> left;
  for (const Row& row : std::span(_rows.get() + 1, _rowCount - 1)) {
    if (kindOf(row.key) != EventKind::kFree) left[siteOf(row.key)].count += row.count;
    if (kindOf(row.key) != EventKind::kAllocation) left[originOf(row.key)].count -= row.count;
    left[siteOf(row.key)].lost += row.gained;
    left[originOf(row.key)].lost -= row.lost;
  }
  for (const auto& [site, row] : left) {
    if (site != kBeforeRecording && static_cast<int64_t>(row.count) > 0)
      count(EventKind::kFree, kInternal, site, 0, row.lost, row.count);
  }
}

std::optional<FrameRef> Tallies::frameOf(StreamWriter& stream, SiteId site) {
  if (site == kBeforeRecording) return {};
  if (site < kFirstSite) return stream.marker(site == kInternal ? "[internal]" : "[other sites]");
  return _namer.frameAt(stream, _places[site], FrameKind::kInterpreted);
}

void Tallies::write(StreamWriter& stream) {
  const int64_t now = monotonicNow();
  _written.resize(_rowCount);
  for (size_t number = 1; number < _written.size(); number++) {
    const Row& live = _rows[number];
    const Row row = {live.key, load(live.count), load(live.gained), load(live.lost)};
    const Row before = std::exchange(_written[number], row);
    const Tally tally = {kindOf(row.key), row.count - before.count, row.gained - before.gained, row.lost - before.lost};
    if (tally.count == 0 && tally.gained == 0 && tally.lost == 0) continue;
    stream.tally(now, frameOf(stream, siteOf(row.key)), frameOf(stream, originOf(row.key)), tally);
  }
}

}  // namespace profctl::lua
