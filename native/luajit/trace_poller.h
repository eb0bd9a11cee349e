#pragma once

#include <array>
#include <vector>

#include "luajit/compiler_probe.h"
#include "luajit/trace_events.h"

namespace profctl::lua {

// Counts what one VM's compiler has done from the marks that it leaves, and changes nothing in the VM. The marks are
// its traces, and the last 64 loops and functions at which it began a trace and gave up. Every count is a lower bound.
class TracePoller {
 public:
  // Copies from the VM. False if the memory is not there.
  using Read = bool (*)(uintptr_t address, void* out, size_t size);
  // Only while the VM cannot run, as on its own thread.
  static bool readAtRest(uintptr_t address, void* out, size_t size);

  explicit TracePoller(uintptr_t global = 0) : _global(global) {}

  bool hasEverCompiled(Read read) const;
  // Adds what is new to `log`.
  void poll(Read read, TraceLog& log);
  // These take note of what has been counted in another way. The VM must be at rest.
  void skipTrace(uint32_t number);
  void skipPenalties();
  void skipAll();

 private:
  struct TraceTable {
    uintptr_t entries;
    uint32_t firstFree;
    uint32_t size;
  };
  using Penalties = std::array<Penalty, Penalty::kSlots>;

  TraceTable traceTable(Read read) const;
  std::vector<uintptr_t> traces(Read read) const;
  bool readPenalties(Read read, Penalties& penalties) const;
  void pollTraces(Read read, TraceLog& log);
  void pollPenalties(Read read, TraceLog& log);

  uintptr_t _global;
  std::vector<uintptr_t> _traces;  // by number, the last one seen
  Penalties _penalties = {};
};

}  // namespace profctl::lua
