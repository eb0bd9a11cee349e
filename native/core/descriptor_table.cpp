#include "core/descriptor_table.h"

#include <sched.h>
#include <sys/syscall.h>

#include <atomic>

#include "core/background_thread.h"
#include "core/descriptor.h"
#include "core/seccomp.h"

namespace profctl {
namespace {

std::atomic<bool> sharingIsAllowed{false};

// For kernels before 5.9. The copies must go, or a pipe that the program closes would stay open.
bool copyAndEmptyTable() {
  if (!filterSpares(Calls::kUnshare) || syscall(SYS_unshare, CLONE_FILES) != 0) return false;
  // The table may be full.
  close(STDIN_FILENO);
  for (const int fd : listNumbers("/proc/thread-self/fd")) close(fd);
  return true;
}

}  // namespace

Outcome takePrivateDescriptorTable() {
  if ((filterSpares(Calls::kCloseRange) && leaveDescriptorTable()) || copyAndEmptyTable()) {
    // What a library prints on one of these threads must not end up in a recording.
    for (int fd = 0; fd <= STDERR_FILENO; fd++) open("/", O_PATH | O_CLOEXEC);
  } else if (mayShareDescriptorTable()) {
    Descriptor::trackForForks();
  } else {
    return Failure{
        "ERR_PROFCTL_DENIED",
        "the agent cannot keep its descriptors apart from the program's; allow close_range or unshare in the "
        "seccomp filter, or set PROFCTL_SHARE_DESCRIPTORS=1 if the program closes only what it has opened",
        EPERM};
  }
  markAgentTable();
  return {};
}

void allowSharedDescriptorTable() { sharingIsAllowed = true; }

bool mayShareDescriptorTable() { return sharingIsAllowed; }

}  // namespace profctl
