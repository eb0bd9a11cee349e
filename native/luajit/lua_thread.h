#pragma once

#include "core/guest.h"
#include "luajit/signal/vm_table.h"
#include "luajit/trace_events.h"

namespace profctl::lua {

// A thread that has loaded the agent into one or more VMs.
class LuaThread final : public GuestThread {
 public:
  // Gives the calling thread a VM. Returns null if the process has too many.
  static VmHandle* addVm(const VmHandle& description);
  static void removeVm(VmHandle& vm);
  // Why stacks cannot be walked, if they cannot. Set before the first VM is added.
  static void useCallbacks(std::string reason);

  // Before the first walk. Only where there is room for an agent, which takes far less than that room.
  static void reserveCatalog();

  static void lockForFork();
  static void unlockAfterFork();
  static void adoptAfterFork();

  LuaThread();

  void capture(StackWalk& walk, RawSample& sample) override;
  std::unique_ptr<GuestResolver> beginRecording() override;
  void endRecording() override;
  void recordMemory(std::shared_ptr<MemoryLog> log) override;
  void collectGarbage() override;
  void synchronize() override;

 private:
  template <typename Visit>
  void forEachVm(Visit visit);

  std::shared_ptr<TraceLog> _traces = std::make_shared<TraceLog>();
  std::shared_ptr<MemoryLog> _memory;
};

}  // namespace profctl::lua
