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

  // These two are quick paths for the usual cases, and leave the rest to resize(). Each saves only its own registers.
  __attribute__((noinline)) void* release(void* data, void* block, size_t size) {
    uint16_t* mark = _marks.findQuickly(block);
    if (mark == nullptr || *mark >= kSampled || !_sites.isCollecting() || collectorPhase() != _phase) [[unlikely]]
      return resize(data, block, size, 0);
    _sites.beforeFree(block, size);
    _tallies->countCollected(std::exchange(*mark, 0), size);
    return _allocator(data, block, size, 0);
  }

  __attribute__((noinline)) void* allocate(void* data, size_t size) {
    if (collectorPhase() != _phase || !_picker.passesOver(size)) [[unlikely]]
      return resize(data, nullptr, 0, size);
    const SiteId site = _sites.findRepeated();
    return site != 0 ? allocateFor(site, data, size) : findAndAllocate(data, size);
  }

  __attribute__((always_inline)) void* allocateFor(SiteId site, void* data, size_t size) {
    void* block = _allocator(data, nullptr, 0, size);
    if (block == nullptr) [[unlikely]]
      return nullptr;
    _tallies->countAllocation(site, size);
    _marks[block] = site;
    return block;
  }

  void* findAndAllocate(void* data, size_t size);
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
