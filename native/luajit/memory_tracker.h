#pragma once

#include "core/byte_sampler.h"
#include "luajit/api.h"
#include "luajit/block_marks.h"
#include "luajit/site_finder.h"

namespace profctl::lua {

// Stands between one VM and its allocator, on the VM's thread. It counts every event by line, and samples some blocks
// with their whole stacks.
class MemoryTracker {
 public:
  // Null, with a warning in the log, if there is no memory for it.
  static std::unique_ptr<MemoryTracker> create(const VmHandle& vm, Allocator allocator,
                                               const std::shared_ptr<MemoryLog>& log);
  MemoryTracker(const VmHandle& vm, Allocator allocator, std::shared_ptr<MemoryLog> log,
                std::shared_ptr<Tallies> tallies);

  MemoryLog& log() const { return *_log; }

  void* reallocate(void* data, void* block, size_t oldSize, size_t size) {
    if (size == 0) return release(data, block, oldSize);
    return block == nullptr ? allocate(data, size) : resize(data, block, oldSize, size);
  }

  void measure(CollectionKind kind);
  // The VM is being closed, which frees its blocks behind our back.
  void heapEnds();

 private:
  static constexpr uint16_t kSampled = Tallies::kMaxSites;

  // The first two are quick paths for the usual cases, and leave the rest to the third.
  void* release(void* data, void* block, size_t size);
  void* allocate(void* data, size_t size);
  void* resize(void* data, void* block, size_t oldSize, size_t size);
  uint8_t collectorPhase() const { return *reinterpret_cast<const uint8_t*>(_global + global::kCollectorPhase); }
  // Returns the site that made the block.
  SiteId forget(void* block);
  void followCollector(uint8_t phase);

  uintptr_t _global;
  Allocator _allocator;
  std::shared_ptr<MemoryLog> _log;
  std::shared_ptr<Tallies> _tallies;
  uint8_t _phase = 0;
  int64_t _lastCycleEnd = 0;
  ByteSampler _picker;
  std::unordered_map<void*, uint64_t> _sampledBlocks;
  BlockMarks _marks;
  SiteFinder _sites;
};

}  // namespace profctl::lua
