// A seccomp filter may end the process for a system call, and cannot be read. So under a filter, the calls that
// ordinary programs do without are first made in a child process.
#pragma once

#include <sys/types.h>

#include <cstdint>

namespace profctl {

enum class Calls : uint8_t { kCloseRange, kSockets, kTimers, kUnshare, kPerfEvents };

bool hasSeccompFilter();
// Whether the process is known to survive these calls. They may still fail.
bool filterSpares(Calls calls);
void forgetFilterAfterFork();

// These two are made in the same way in the trial and in earnest, since a filter can look at arguments.
bool leaveDescriptorTable();
int openPerfEvent(const void* attributes, pid_t tid);

}  // namespace profctl
