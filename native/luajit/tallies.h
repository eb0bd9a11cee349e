#pragma once

#include <atomic>
#include <span>
#include <vector>

#include "core/memory_log.h"
#include "core/zero_pages.h"
#include "luajit/frame_namer.h"

namespace profctl::lua {

using SiteId = uint16_t;

// Counts every memory event of one VM by its kind, its site and the site that made the block. The VM's thread counts
// without a lock, and the writer reads how far the counts have come.
class Tallies final : public TallySource {
 public:
  // kBeforeRecording is only ever an origin.
  enum : SiteId { kBeforeRecording, kInternal, kOtherSites, kFirstSite, kMaxSites = 1 << 15 };

  Tallies();
  bool isUsable() const { return _usualRows.get() && _places.get() && _index.get() && _rows.get(); }
  // `place` 0 is the VM itself.
  SiteId siteAt(uint64_t place);

  void count(EventKind kind, SiteId site, SiteId origin, size_t gained, size_t lost, uint64_t events = 1);

  // Nearly all events are of these two sorts, whose rows are found without a search.
  void countAllocation(SiteId site, size_t size) {
    Row& row = _usualRows[2 * size_t{site}];
    add(row.count, 1);
    add(row.gained, size);
  }

  void countCollected(SiteId origin, size_t size) {
    Row& row = _usualRows[2 * size_t{origin} + 1];
    add(row.count, 1);
    add(row.lost, size);
  }

  // Counts all blocks that are left as freed.
  void freeAll();
  void write(StreamWriter& stream) override;

 private:
  struct Row {
    uint32_t key;
    uint64_t count, gained, lost;
  };

  static constexpr unsigned kIndexBits = 19;
  // Beyond this, new pairs count under kOtherSites, for which there is always room.
  static constexpr uint32_t kMaxOwnRows = 1 << 17;
  static constexpr uint32_t kMaxRows = kMaxOwnRows + 3 * kMaxSites + 1;

  static void add(uint64_t& counter, uint64_t amount) {
    __atomic_store_n(&counter, counter + amount, __ATOMIC_RELAXED);
  }
  SiteId addSite(uint64_t place);
  std::span<const Row> usualRows() const { return {_usualRows.get(), 2 * size_t{_siteCount}}; }
  std::span<const Row> otherRows() const { return {_rows.get() + 1, _rowCount - 1}; }
  void writeChanges(StreamWriter& stream, std::span<const Row> rows, std::vector<Row>& written);
  Row& rowOf(EventKind kind, SiteId site, SiteId origin);
  std::optional<FrameRef> frameOf(StreamWriter& stream, SiteId site);

  ZeroPages<Row, 2 * size_t{kMaxSites}> _usualRows;
  ZeroPages<uint64_t, kMaxSites> _places;
  std::atomic<uint32_t> _siteCount{0};
  std::unordered_map<uint64_t, SiteId> _siteOfPlace;
  // Row 0 is never used.
  ZeroPages<uint32_t, 1 << kIndexBits> _index;
  ZeroPages<Row, kMaxRows> _rows;
  std::atomic<uint32_t> _rowCount{1};

  // The writer's.
  FrameNamer _namer;
  std::vector<Row> _writtenUsual, _writtenOther;
};

}  // namespace profctl::lua
