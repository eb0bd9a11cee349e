#include "luajit/tallies.h"

#include "core/signal/time.h"

namespace profctl::lua {
namespace {

uint32_t keyOf(EventKind kind, SiteId site, SiteId origin) {
  return static_cast<uint32_t>(kind) << 30 | uint32_t{site} << 15 | origin;
}

EventKind kindOf(uint32_t key) { return static_cast<EventKind>(key >> 30); }
SiteId siteOf(uint32_t key) { return (key >> 15) % Tallies::kMaxSites; }
SiteId originOf(uint32_t key) { return key % Tallies::kMaxSites; }

uint64_t load(const uint64_t& counter) { return __atomic_load_n(&counter, __ATOMIC_RELAXED); }

}  // namespace

Tallies::Tallies() {
  while (isUsable() && _siteCount < kFirstSite) addSite(0);
}

SiteId Tallies::addSite(uint64_t place) {
  const auto site = static_cast<SiteId>(_siteCount);
  _places[site] = place;
  _usualRows[2 * size_t{site}].key = keyOf(EventKind::kAllocation, site, kBeforeRecording);
  _usualRows[2 * size_t{site} + 1].key = keyOf(EventKind::kFree, kInternal, site);
  _siteCount++;
  return site;
}

SiteId Tallies::siteAt(uint64_t place) {
  if (place == 0) return kInternal;
  if (const auto known = _siteOfPlace.find(place); known != _siteOfPlace.end()) return known->second;
  if (_siteCount == kMaxSites) return kOtherSites;
  return _siteOfPlace[place] = addSite(place);
}

Tallies::Row& Tallies::rowOf(EventKind kind, SiteId site, SiteId origin) {
  if (kind == EventKind::kFree && site == kInternal) return _usualRows[2 * size_t{origin} + 1];
  const uint32_t key = keyOf(kind, site, origin);
  uint32_t place = key * 0x9e3779b1 >> (32 - kIndexBits);
  for (; _index[place] != 0; place = (place + 1) % (1 << kIndexBits)) {
    if (_rows[_index[place]].key == key) return _rows[_index[place]];
  }
  if (_rowCount >= kMaxOwnRows && site != kOtherSites) return rowOf(kind, kOtherSites, origin);
  Row& row = _rows[_index[place] = _rowCount];
  row.key = key;
  _rowCount++;
  return row;
}

void Tallies::count(EventKind kind, SiteId site, SiteId origin, size_t gained, size_t lost, uint64_t events) {
  Row& row = rowOf(kind, site, origin);
  add(row.count, events);
  add(row.gained, gained);
  add(row.lost, lost);
}

void Tallies::freeAll() {
  std::unordered_map<SiteId, Row> left;
  for (const std::span<const Row> rows : {usualRows(), otherRows()}) {
    for (const Row& row : rows) {
      if (kindOf(row.key) != EventKind::kFree) left[siteOf(row.key)].count += row.count;
      if (kindOf(row.key) != EventKind::kAllocation) left[originOf(row.key)].count -= row.count;
      left[siteOf(row.key)].lost += row.gained;
      left[originOf(row.key)].lost -= row.lost;
    }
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
  writeChanges(stream, usualRows(), _writtenUsual);
  writeChanges(stream, otherRows(), _writtenOther);
}

void Tallies::writeChanges(StreamWriter& stream, std::span<const Row> rows, std::vector<Row>& written) {
  const int64_t now = monotonicNow();
  written.resize(rows.size());
  for (size_t number = 0; number < rows.size(); number++) {
    const Row& live = rows[number];
    const Row row = {live.key, load(live.count), load(live.gained), load(live.lost)};
    const Row before = std::exchange(written[number], row);
    const Tally tally = {kindOf(row.key), row.count - before.count, row.gained - before.gained, row.lost - before.lost};
    if (tally.count == 0 && tally.gained == 0 && tally.lost == 0) continue;
    stream.tally(now, frameOf(stream, siteOf(row.key)), frameOf(stream, originOf(row.key)), tally);
  }
}

}  // namespace profctl::lua
