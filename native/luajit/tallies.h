#pragma once

#include <atomic>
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
  bool isUsable() const { return _sites.get() != nullptr && _index.get() != nullptr && _rows.get() != nullptr; }
  // `place` 0 is the VM itself.
  SiteId siteAt(uint64_t place);

  void count(EventKind kind, SiteId site, SiteId origin, size_t gained, size_t lost, uint64_t events = 1);

  // Nearly all events are of these two sorts, so each site knows its rows for them.
  void countAllocation(SiteId site, size_t size) {
    Row& row = *_sites[site].allocated;
    add(row.count, 1);
    add(row.gained, size);
  }

  void countCollected(SiteId origin, size_t size) {
    Row& row = *_sites[origin].collected;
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

  struct Site {
    uint64_t place;
    Row* allocated;
    Row* collected;
  };

  static constexpr unsigned kIndexBits = 19;
  // Beyond this, new pairs count under kOtherSites, for which there is always room.
  static constexpr uint32_t kMaxOwnRows = 1 << 17;
  static constexpr uint32_t kMaxRows = kMaxOwnRows + 3 * kMaxSites + 1;

  static void add(uint64_t& counter, uint64_t amount) {
    __atomic_store_n(&counter, counter + amount, __ATOMIC_RELAXED);
  }
  void addSite(SiteId site, uint64_t place);
  Row& rowOf(EventKind kind, SiteId site, SiteId origin);
  std::optional<FrameRef> frameOf(StreamWriter& stream, SiteId site);

  ZeroPages<Site, kMaxSites> _sites;
  std::unordered_map<uint64_t, SiteId> _siteOfPlace;
  // Row 0 is never used.
  ZeroPages<uint32_t, 1 << kIndexBits> _index;
  ZeroPages<Row, kMaxRows> _rows;
  std::atomic<uint32_t> _rowCount{1};

  // The writer's.
  FrameNamer _namer;
  std::vector<Row> _written;
};

}  // namespace profctl::lua
