#pragma once

#include "luajit/memory_tracker.h"

namespace profctl::lua {

// Puts a tracker between a VM and its allocator, from any thread. The VM reads the allocator and its data one after the
// other, so only the allocator is replaced, in one store, by a function that belongs to this VM alone. All else happens
// on the VM's thread, at its next allocation.
class AllocatorHook {
 public:
  static AllocatorHook& of(const VmHandle& vm);

  // Null takes the tracker out again.
  void record(std::shared_ptr<MemoryLog> log);
  // Has the VM's thread call `errand` once, from inside the allocator. Null withdraws it.
  using Errand = void (*)(const VmHandle& vm);
  void callAtNextAllocation(Errand errand);
  // These are for the VM's thread.
  void finish(bool heapEnds);
  void abandonAfterFork();
  // The next VM in this place starts afresh. Only after finish().
  void vacate() { _installed = false; }

  // For a VM that has no tracker, or whose tracker is to change.
  void* reallocateSlowly(void* data, void* block, size_t oldSize, size_t size);

 private:
  size_t index() const;
  void install();
  void synchronize();
  void uninstall();

  std::atomic<bool> _changed{false};
  std::unique_ptr<MemoryTracker> _tracker;
  Allocator _original = nullptr;

  std::mutex _mutex;
  std::shared_ptr<MemoryLog> _wanted;
  Errand _errand = nullptr;
  bool _installed = false;
};

}  // namespace profctl::lua
