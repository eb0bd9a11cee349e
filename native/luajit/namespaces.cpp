#include "luajit/namespaces.h"

#include <dlfcn.h>
#include <link.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include <atomic>
#include <cerrno>
#include <span>

#include "core/agent.h"
#include "core/background_thread.h"

namespace profctl::lua {
namespace {

std::atomic<bool> hasAgent{false};

int callAlone(long call, int first, int second) {
  auto result = static_cast<int>(syscall(call, first, second));
  int error = errno;
  const bool mayBeForThreads = result < 0 && (error == EINVAL || error == EUSERS);
  if (mayBeForThreads && hasAgent && BackgroundThread::areOnlyOtherThreads()) {
    withoutAgentThreads([&] {
      result = static_cast<int>(syscall(call, first, second));
      error = errno;
    });
  }
  errno = error;
  return result;
}

int unshareAlone(int flags) { return callAlone(SYS_unshare, flags, 0); }
int setnsAlone(int fd, int type) { return callAlone(SYS_setns, fd, type); }

// Unless this library is preloaded, the FFI and later modules find the C library's function, by its table of symbols.
void redirectLookups(const char* name, const void* wrapper) {
  void* function = dlsym(RTLD_DEFAULT, name);
  Dl_info module{};
  Elf64_Sym* symbol = nullptr;
  if (function == nullptr || dladdr1(function, &module, reinterpret_cast<void**>(&symbol), RTLD_DL_SYMENT) == 0) return;
  const auto base = reinterpret_cast<uintptr_t>(module.dli_fbase);
  if (symbol == nullptr || std::string_view(module.dli_sname) != name ||
      std::string_view(module.dli_fname).find("/libc.so") == std::string_view::npos ||
      base + symbol->st_value != reinterpret_cast<uintptr_t>(function)) {
    return;
  }

  // Only a page that holds neither code nor variables is touched.
  const auto& header = *reinterpret_cast<const Elf64_Ehdr*>(base);
  const auto address = reinterpret_cast<uintptr_t>(&symbol->st_value);
  void* page = reinterpret_cast<void*>(address / getpagesize() * getpagesize());
  for (const Elf64_Phdr& segment :
       std::span(reinterpret_cast<const Elf64_Phdr*>(base + header.e_phoff), header.e_phnum)) {
    if (segment.p_type != PT_LOAD || address - base - segment.p_vaddr >= segment.p_memsz) continue;
    if (segment.p_flags != PF_R || mprotect(page, 1, PROT_READ | PROT_WRITE) != 0) return;
    __atomic_store_n(&symbol->st_value, reinterpret_cast<uintptr_t>(wrapper) - base, __ATOMIC_RELEASE);
    mprotect(page, 1, PROT_READ);
  }
}

}  // namespace

void wrapNamespaceCalls() {
  hasAgent = true;
  redirectLookups("unshare", reinterpret_cast<void*>(unshareAlone));
  redirectLookups("setns", reinterpret_cast<void*>(setnsAlone));
}

}  // namespace profctl::lua

// Under LD_PRELOAD these take the place of the C library's.
extern "C" __attribute__((visibility("default"))) int unshare(int flags) noexcept {
  return profctl::lua::unshareAlone(flags);
}

extern "C" __attribute__((visibility("default"))) int setns(int fd, int type) noexcept {
  return profctl::lua::setnsAlone(fd, type);
}
