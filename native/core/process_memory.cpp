#include "core/process_memory.h"

#include <sys/uio.h>

#include <cerrno>
#include <cinttypes>
#include <cstdio>

#include "core/descriptor.h"

namespace profctl {

bool readOwnMemory(uintptr_t address, void* out, size_t size) {
  const iovec to = {out, size};
  const iovec from = {reinterpret_cast<void*>(address), size};
  ssize_t count = process_vm_readv(getpid(), &to, 1, &from, 1, 0);
  if (count < 0 && errno != EFAULT) {
    // Some sandboxes refuse that call.
    count = pread(openForReading("/proc/self/mem").get(), out, size, static_cast<off_t>(address));
  }
  return count == static_cast<ssize_t>(size);
}

std::vector<Mapping> readMappings() {
  const std::string text = readWholeFile("/proc/self/maps");
  std::vector<Mapping> mappings;
  for (size_t start = 0, end = 0; (end = text.find('\n', start)) != std::string::npos; start = end + 1) {
    const std::string line = text.substr(start, end - start);
    Mapping mapping{};
    char permissions[5] = {};
    int pathStart = 0;
    if (sscanf(line.c_str(), "%" SCNxPTR "-%" SCNxPTR " %4s %*s %*s %" SCNu64 " %n", &mapping.start, &mapping.end,
               permissions, &mapping.inode, &pathStart) != 4) {
      continue;
    }
    mapping.executable = permissions[2] == 'x';
    mapping.path = line.substr(pathStart);
    mappings.push_back(std::move(mapping));
  }
  return mappings;
}

}  // namespace profctl
