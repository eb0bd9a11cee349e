#include "luajit/tallies.h"

#include "core/signal/time.h"

namespace profctl::lua {
namespace {

EventKind kindOf(uint32_t key) { return static_cast<EventKind>(key >> 30); }
SiteId siteOf(uint32_t key) { return (key >> 15) % Tallies::kMaxSites; }
SiteId originOf(uint32_t key) { return key % Tallies::kMaxSites; }

uint64_t load(const uint64_t& counter) { return __atomic_load_n(&counter, __ATOMIC_RELAXED); }

}  // namespace

Tallies::Tallies() {
  for (SiteId site = 0; site < kFirstSite && isUsable(); site++) addSite(site, 0);
}

void Tallies::addSite(SiteId site, uint64_t place) {
  _sites[site].place = place;
  _sites[site].allocated = &rowOf(EventKind::kAllocation, site, kBeforeRecording);
  _sites[site].collected = &rowOf(EventKind::kFree, kInternal, site);
}

SiteId Tallies::siteAt(uint64_t place) {
  if (place == 0) return kInternal;
  if (const auto known = _siteOfPlace.find(place); known != _siteOfPlace.end()) return known->second;
  const size_t site = kFirstSite + _siteOfPlace.size();
  if (site == kMaxSites) return kOtherSites;
  addSite(site, place);
  return _siteOfPlace[place] = site;
}

Tallies::Row& Tallies::rowOf(EventKind kind, SiteId site, SiteId origin) {
  const uint32_t key = static_cast<uint32_t>(kind) << 30 | uint32_t{site} << 15 | origin;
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
  return _namer.frameAt(stream, _sites[site].place, FrameKind::kInterpreted);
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
