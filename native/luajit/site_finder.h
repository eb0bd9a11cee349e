#pragma once

#include "luajit/signal/trace.h"
#include "luajit/signal/vm_table.h"
#include "luajit/tallies.h"

namespace profctl::lua {

// Finds the line that is calling the allocator. Unlike the signal handler it runs at a point where the VM is in order,
// so the usual cases are a few plain reads and a look in a cache.
class SiteFinder {
 public:
  SiteFinder(const VmHandle& vm, Tallies& tallies) : _global(vm.global), _mainState(vm.mainState), _tallies(tallies) {}

  bool isCollecting() const { return at<int32_t>(_vmState) == kInCollector; }

  // For a trace that allocates again in the same place, which is when allocations come fastest. Otherwise 0.
  SiteId findRepeated() const {
    const bool isSame = at<int32_t>(_vmState) == _last.trace && at(_runningState) == _last.state &&
                        at(_last.state + state::kCFrame) == _last.cframe && at(_last.returnSlot) == _last.returnAddress;
    return isSame ? _last.site : 0;
  }

  __attribute__((always_inline)) SiteId find() {
    // A number passes to another trace only after the compiler has allocated that one.
    _last.trace = kNoTrace;
    const auto vmState = at<int32_t>(_vmState);
    if (vmState == kInCollector || vmState == kInExit) return Tallies::kInternal;
    uintptr_t state = at(_runningState);
    if (state != _mainState && trusted(state) != state) state = vouchFor(state);
    const uintptr_t cframe = at(state + state::kCFrame) & ~cframe::kFlags;
    if (cframe == 0) return state == _mainState ? SiteId{Tallies::kInternal} : findSlowly(_mainState, 0);
    if (vmState > 0) return findOnTrace(state, cframe, vmState);

    // The state stays the compiler's while the interpreter runs the instructions that it records.
    const bool isProtectedCall = at<int32_t>(cframe + cframe::kResults) < 0;
    if (isProtectedCall) return vmState < kInExit ? SiteId{Tallies::kInternal} : findSlowly(state, 0);
    const uintptr_t base = at(state + state::kBase);
    const uint64_t function = at(base - 2 * kSlot);
    if (!holds(function, kFunctionType)) return findSlowly(state, 0);
    const bool isLua = at<uint8_t>(pointerIn(function) + function::kFastId) == function::kLuaId;
    const uintptr_t pc = at(isLua ? cframe + cframe::kPc : base - kSlot);
    if (pc % 4 != 0) return findSlowly(state, 0);
    return cached(pc, isLua ? at(pointerIn(function) + function::kBytecode) : 0, state, 0);
  }

  // Code and coroutines can be followed by others at the same address.
  void beforeFree(const void* block, size_t size) {
    const auto address = reinterpret_cast<uintptr_t>(block);
    const uint8_t type = size >= kSmallestState ? at<uint8_t>(address + kTypeOffset) : 0;
    if (type < kStateType || type > kTraceType) [[likely]]
      return;
    _last.trace = kNoTrace;
    if (type == kPrototypeType || type == kTraceType) _epoch++;
    if (trusted(address) == address) trusted(address) = 0;
  }

 private:
  struct Cached {
    uintptr_t position = 0;
    uintptr_t code = 0;
    uint64_t epoch : 48 = 0;
    SiteId site = 0;
  };

  static constexpr int32_t kNoTrace = INT32_MIN;

  struct CallFromTrace {
    int32_t trace = kNoTrace;
    SiteId site = 0;
    uintptr_t state = 0;
    uintptr_t cframe = 0;
    uintptr_t returnSlot = 0;
    uintptr_t returnAddress = 0;
  };

  static constexpr size_t kSmallestState = 88;
  static constexpr size_t kCachedSites = 2048;
  static constexpr size_t kTrustedStates = 256;
  // A trace keeps two of the interpreter's registers below the cframe.
  static constexpr uintptr_t kSavedByTrace = 16;

  template <typename Value = uintptr_t>
  static Value at(uintptr_t address) {
    return *reinterpret_cast<const Value*>(address);
  }

  uintptr_t& trusted(uintptr_t state) { return _trustedStates[state / 32 % kTrustedStates]; }

  Cached& entryFor(uintptr_t position) { return _cache[position / 4 % kCachedSites]; }

  bool isCached(uintptr_t position, uintptr_t code) {
    const Cached& entry = entryFor(position);
    return entry.position == position && entry.code == code && entry.epoch == _epoch;
  }

  SiteId findOnTrace(uintptr_t state, uintptr_t cframe, int32_t number) {
    const uintptr_t trace = layout.traces != 0 ? at(at(_global + layout.traces) + sizeof trace * number) : 0;
    if (trace == 0) return findSlowly(state, 0);
    const uintptr_t returnSlot = cframe - kSavedByTrace - at<uint16_t>(trace + Trace::kStackAdjustment) - sizeof trace;
    const uintptr_t returnAddress = at(returnSlot);
    const SiteId site = cached(returnAddress, trace, state, returnAddress - 1);
    if (isCached(returnAddress, trace))
      _last = {number, site, state, at(state + state::kCFrame), returnSlot, returnAddress};
    return site;
  }

  SiteId cached(uintptr_t position, uintptr_t code, uintptr_t state, uintptr_t traceAddress) {
    if (isCached(position, code)) [[likely]]
      return entryFor(position).site;
    return remember(position, code, state, traceAddress);
  }

  SiteId remember(uintptr_t position, uintptr_t code, uintptr_t state, uintptr_t traceAddress);
  SiteId findSlowly(uintptr_t state, uintptr_t traceAddress, bool* dependsOnCaller = nullptr);
  // The VM goes on pointing at a coroutine that C has resumed, even after it has been freed.
  uintptr_t vouchFor(uintptr_t state);

  uintptr_t _global;
  uintptr_t _vmState = _global + layout.vmState;
  uintptr_t _runningState = _global + layout.runningState;
  CallFromTrace _last;
  uintptr_t _mainState;
  Tallies& _tallies;
  uint64_t _epoch = 1;
  uintptr_t _trustedStates[kTrustedStates] = {};
  Cached _cache[kCachedSites];
};

}  // namespace profctl::lua
