#include "core/process_memory.h"

#include <sys/syscall.h>

#include <algorithm>
#include <cinttypes>
#include <climits>
#include <cstdio>
#include <cstring>

#include "core/background_thread.h"
#include "core/descriptor.h"
#include "core/signal/stack_memory.h"

namespace profctl {
namespace {

struct Pipe {
  Descriptor out, in;
};

// The kernel copies into a pipe, and answers a bad address with an error.
bool readThroughPipe(uintptr_t address, char* out, size_t size) {
  thread_local Pipe pipe;
  if (int ends[2]; !pipe.in && pipe2(ends, O_CLOEXEC | O_NONBLOCK) == 0)
    pipe = {Descriptor(ends[0]), Descriptor(ends[1])};
  for (size_t done = 0; done < size;) {
    const ssize_t count = syscall(SYS_write, pipe.in.get(), address + done, std::min<size_t>(size - done, PIPE_BUF));
    if (count <= 0 || read(pipe.out.get(), out + done, count) != count) return false;
    done += count;
  }
  return true;
}

bool readIfMapped(uintptr_t address, void* out, size_t size) {
  if (address + size < address) return false;
  for (uintptr_t at = address; at < address + size; at = (at | (kPageSize - 1)) + 1) {
    if (!isReadable(at)) return false;
  }
  memcpy(out, reinterpret_cast<const void*>(address), size);
  return true;
}

}  // namespace

bool readOwnMemory(uintptr_t address, void* out, size_t size) {
  return hasAgentTable() ? readThroughPipe(address, static_cast<char*>(out), size) : readIfMapped(address, out, size);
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
