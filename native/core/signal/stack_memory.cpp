#include "core/signal/stack_memory.h"

#include <pthread.h>
#include <sys/auxv.h>
#include <sys/syscall.h>

#include <cerrno>

namespace profctl {
namespace {

constexpr uintptr_t kLargestStack = uintptr_t{1} << 30;

// The kernel puts these bytes above the main thread's frames, and libc does the same with a thread's descriptor.
uintptr_t addressAboveFrames(bool isMainThread) { return isMainThread ? getauxval(AT_RANDOM) : pthread_self(); }

}  // namespace

bool isReadable(uintptr_t address) { return isWordReadable(address & ~uintptr_t{7}); }

bool isWordReadable(uintptr_t address) {
  if (address < kPageSize) return false;
  // rt_sigprocmask reads the new mask before it rejects the invalid operation, and no sandbox forbids it. The
  // instruction stands here because the way through libc and errno costs a handler two more cold pages.
  register uintptr_t maskSize asm("r10") = 8;
  int64_t result = SYS_rt_sigprocmask;
  asm volatile("syscall" : "+a"(result) : "D"(-1L), "S"(address), "d"(0L), "r"(maskSize) : "rcx", "r11");
  return result == -EINVAL;
}

bool StackExtent::reach(uintptr_t sp, bool isMainThread) {
  if (high == 0) {
    high = addressAboveFrames(isMainThread) & ~uintptr_t{7};
    low = high & ~(kPageSize - 1);
  }
  if (sp >= high || high - sp > kLargestStack) return false;
  for (; low > sp; low -= kPageSize) {
    if (!isReadable(low - kPageSize)) return false;
  }
  return true;
}

}  // namespace profctl
