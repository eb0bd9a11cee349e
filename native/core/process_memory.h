#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace profctl {

// Reads through the kernel, so memory that is unmapped meanwhile gives false rather than a fault.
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
