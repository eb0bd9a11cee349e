#include "luajit/memory_tracker.h"

#include "core/background_thread.h"
#include "core/signal/time.h"

namespace profctl::lua {
namespace {

constexpr uint8_t kSweeping = 4;
// A small heap goes through thousands of cycles a second.
constexpr int64_t kShortestReportedCycle = 10 * kMillisecond;

}  // namespace

std::unique_ptr<MemoryTracker> MemoryTracker::create(const VmHandle& vm, Allocator allocator,
                                                     const std::shared_ptr<MemoryLog>& log) {
  auto tallies = std::make_shared<Tallies>();
  if (tallies->isUsable()) return std::make_unique<MemoryTracker>(vm, allocator, log, std::move(tallies));
  log->warn("there was no memory for counting a VM's allocations, so they are missing");
  return nullptr;
}

MemoryTracker::MemoryTracker(const VmHandle& vm, Allocator allocator, std::shared_ptr<MemoryLog> log,
                             std::shared_ptr<Tallies> tallies)
    : _global(vm.global),
      _allocator(allocator),
      _log(std::move(log)),
      _tallies(std::move(tallies)),
      _picker(_log->interval()),
      _sites(vm, *_tallies) {
  _log->addTallies(_tallies);
  measure(CollectionKind::kNone);
}

SiteId MemoryTracker::forget(void* block) {
  const uint16_t mark = std::exchange(_marks[block], 0);
  if (mark >= kSampled) [[unlikely]] {
    if (const auto sampled = _sampledBlocks.extract(block)) _log->freed(sampled.mapped());
  }
  return mark % kSampled;
}

void* MemoryTracker::findAndAllocate(void* data, size_t size) { return allocateFor(_sites.find(), data, size); }

void* MemoryTracker::resize(void* data, void* block, size_t oldSize, size_t size) {
  if (collectorPhase() != _phase) followCollector(collectorPhase());
  // This comes first, since the block may be the Lua stack.
  const SiteId site = _sites.find();
  if (size == 0) {
    if (block != nullptr) {
      _sites.beforeFree(block, oldSize);
      _tallies->count(EventKind::kFree, site, forget(block), 0, oldSize);
    }
    return _allocator(data, block, oldSize, 0);
  }

  const uint64_t weight = _picker.weigh(size);
  const uint64_t sampled = weight != 0 ? _log->allocated(size, weight, Space::kHeap) : 0;
  void* result = _allocator(data, block, oldSize, size);
  if (result == nullptr) [[unlikely]] {
    if (sampled != 0) _log->freed(sampled);
    return nullptr;
  }
  if (block == nullptr) _tallies->countAllocation(site, size);
  else _tallies->count(EventKind::kReallocation, site, forget(block), size, oldSize);
  _marks[result] = site + (sampled != 0 ? kSampled : 0);
  if (sampled != 0) [[unlikely]]
    _sampledBlocks[result] = sampled;
  return result;
}

void MemoryTracker::followCollector(uint8_t phase) {
  if (std::exchange(_phase, phase) != kSweeping) return;
  const int64_t now = monotonicNow();
  if (now - _lastCycleEnd < kShortestReportedCycle) return;
  _lastCycleEnd = now;
  measure(CollectionKind::kMajor);
}

void MemoryTracker::measure(CollectionKind kind) {
  const uint64_t bytes = *reinterpret_cast<const uint64_t*>(_global + global::kTotalBytes);
  _log->collected({kind, static_cast<uint32_t>(currentThreadId()), 0, bytes, bytes});
}

void MemoryTracker::heapEnds() {
  for (const auto& [block, id] : std::exchange(_sampledBlocks, {})) _log->freed(id);
  _tallies->freeAll();
}

}  // namespace profctl::lua
