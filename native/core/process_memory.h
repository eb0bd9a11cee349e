#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace profctl {

// Gives false rather than a fault for memory that is not there. On the agent's threads that holds even for memory that
// is being unmapped. process_vm_readv would do the same, but a seccomp filter may end the process for it.
bool readOwnMemory(uintptr_t address, void* out, size_t size);

struct Mapping {
  uintptr_t start;
  uintptr_t end;
  bool executable;
  uint64_t inode;
  std::string path;
};

std::vector<Mapping> readMappings();

}  // namespace profctl
