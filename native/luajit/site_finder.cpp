#include "luajit/site_finder.h"

#include <cerrno>

#include "luajit/signal/lua_stack.h"

namespace profctl::lua {

uintptr_t SiteFinder::vouchFor(uintptr_t state) {
  VmMemory memory;
  const bool isRunning = memory.is(state, kStateType) && memory.read(state + state::kGlobal) == _global &&
                         memory.read(state + state::kCFrame) != 0;
  return isRunning ? trusted(state) = state : _mainState;
}

SiteId SiteFinder::remember(uintptr_t position, uintptr_t code, uintptr_t state, uintptr_t traceAddress) {
  bool dependsOnCaller = false;
  const SiteId site = findSlowly(state, traceAddress, &dependsOnCaller);
  if (!dependsOnCaller) entryFor(position) = {position, code, _epoch, site};
  return site;
}

SiteId SiteFinder::findSlowly(uintptr_t state, uintptr_t traceAddress, bool* dependsOnCaller) {
  VmMemory memory = VmMemory::trusting(traceAddress == 0);
  LuaStack stack(memory, state);
  const uintptr_t traceBase = at(_global + layout.traceBase);
  if (stack.holds(traceBase)) {
    stack.moveTo(traceBase, traceAddress != 0 ? Trace::around(memory, _global, traceAddress).snapshotAt(traceAddress)
                                              : Snapshot());
  }
  // A new site calls malloc, and the program may be about to read ffi.errno().
  const int savedErrno = errno;
  const SiteId site = _tallies.siteAt(stack.innermostPlace(at(state + state::kCFrame), dependsOnCaller));
  errno = savedErrno;
  return site;
}

}  // namespace profctl::lua
