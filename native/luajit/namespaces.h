#pragma once

namespace profctl::lua {

// The kernel lets only a process with one thread enter a user, mount or time namespace. So unshare and setns are
// wrapped, and make the call without the agent's threads where those are in the way. Call once the profiler exists.
void wrapNamespaceCalls();

}  // namespace profctl::lua
