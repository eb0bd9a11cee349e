#include "luajit/allocator_hook.h"

#include <array>
#include <cerrno>
#include <utility>

namespace profctl::lua {
namespace {

// Never destroyed, since Lua may run during exit.
AllocatorHook* const hooks = new AllocatorHook[kMaxVms];

// Null whenever the hook has more to do than to call it.
std::atomic<MemoryTracker*> settledTrackers[kMaxVms];

template <size_t kIndex>
void* allocateThrough(void* data, void* block, size_t oldSize, size_t size) {
  MemoryTracker* tracker = settledTrackers[kIndex].load(std::memory_order_relaxed);
  if (tracker == nullptr) [[unlikely]]
    return hooks[kIndex].reallocateSlowly(data, block, oldSize, size);
  return tracker->reallocate(data, block, oldSize, size);
}

constexpr auto kAllocators = []<size_t... kIndex>(std::index_sequence<kIndex...>) {
  return std::array<Allocator, kMaxVms>{allocateThrough<kIndex>...};
}
(std::make_index_sequence<kMaxVms>());

Allocator* allocatorOf(size_t index) {
  return reinterpret_cast<Allocator*>(vmHandles[index].global + global::kAllocator);
}

}  // namespace

AllocatorHook& AllocatorHook::of(const VmHandle& vm) { return hooks[&vm - vmHandles]; }
size_t AllocatorHook::index() const { return this - hooks; }

void AllocatorHook::record(std::shared_ptr<MemoryLog> log) {
  const std::lock_guard lock(_mutex);
  _wanted = std::move(log);
  _changed = true;
  settledTrackers[index()] = nullptr;
  if (_wanted) install();
}

void AllocatorHook::callAtNextAllocation(Errand errand) {
  const std::lock_guard lock(_mutex);
  _errand = errand;
  _changed = true;
  settledTrackers[index()] = nullptr;
  if (_errand != nullptr) install();
}

// The host may be setting an allocator of its own at this moment, which must not be lost.
void AllocatorHook::install() {
  if (std::exchange(_installed, true)) return;
  const std::atomic_ref slot(*allocatorOf(index()));
  _original = slot.load();
  while (!slot.compare_exchange_strong(_original, kAllocators[index()])) continue;
}

__attribute__((noinline)) void* AllocatorHook::reallocateSlowly(void* data, void* block, size_t oldSize, size_t size) {
  if (_changed) synchronize();
  return _tracker ? _tracker->reallocate(data, block, oldSize, size) : _original(data, block, oldSize, size);
}

void AllocatorHook::synchronize() {
  const int savedErrno = errno;
  const std::lock_guard lock(_mutex);
  _changed = false;
  if (const Errand errand = std::exchange(_errand, nullptr)) errand(vmHandles[index()]);
  if (_tracker && &_tracker->log() != _wanted.get()) _tracker.reset();
  if (!_wanted) uninstall();
  else if (!_tracker) _tracker = MemoryTracker::create(vmHandles[index()], _original, _wanted);
  settledTrackers[index()] = _tracker.get();
  errno = savedErrno;
}

// A host that has wrapped the hook in its own allocator goes on calling it.
void AllocatorHook::uninstall() {
  if (!_installed || *allocatorOf(index()) != kAllocators[index()]) return;
  *allocatorOf(index()) = _original;
  _installed = false;
}

void AllocatorHook::finish(bool heapEnds) {
  if (_tracker) _tracker->measure(CollectionKind::kNone);
  if (_tracker && heapEnds) _tracker->heapEnds();
  record(nullptr);
  synchronize();
}

void AllocatorHook::abandonAfterFork() {
  // Their locks may be held by threads that this process does not have.
  new (&_mutex) std::mutex;
  new (&_wanted) std::shared_ptr<MemoryLog>;
  new (&_tracker) std::unique_ptr<MemoryTracker>;
  _errand = nullptr;
  settledTrackers[index()] = nullptr;
  uninstall();
}

}  // namespace profctl::lua
