#pragma once

namespace profctl {

// A guest's part in a fork. `lock` runs before it, and one of the others after it.
struct ForkHooks {
  void (*lock)();
  void (*unlockInParent)();
  // The child has a new Profiler, without threads or recordings.
  void (*adoptInChild)();
};

// Gives each forked child an agent of its own, which joins a recording that covers descendants. Call once.
void followForks(ForkHooks hooks);

}  // namespace profctl
