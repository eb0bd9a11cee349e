#include "luajit/signal/vm_memory.h"

#include <algorithm>
#include <atomic>
#include <initializer_list>

namespace profctl::lua {
namespace {

// Pages that earlier walks have read, by the low bits of their numbers. Only a hint of which to ask about.
std::atomic<uint32_t> recentPages[256];

std::atomic<uint32_t>& hintFor(uintptr_t page) { return recentPages[page % std::size(recentPages)]; }

}  // namespace

// A system call costs the same whatever it does, and a word across the border of two pages asks about both.
bool VmMemory::checkWithNeighbour(uintptr_t page) {
  for (const uintptr_t neighbour : {page + 1, page - 1}) {
    if (hintFor(neighbour).load(std::memory_order_relaxed) != static_cast<uint32_t>(neighbour) || knows(neighbour))
      continue;
    if (isWordReadable(std::max(page, neighbour) * kPageSize - 1)) {
      remember(neighbour);
      return true;
    }
    hintFor(neighbour).store(0, std::memory_order_relaxed);
  }
  return false;
}

bool VmMemory::check(uintptr_t address, size_t size) {
  if (_trusting) return address >= kPageSize;
  for (uintptr_t page = address / kPageSize; page <= (address + size - 1) / kPageSize; page++) {
    if (knows(page)) continue;
    // The kernel's look at the very address also brings it into the cache.
    if (!checkWithNeighbour(page) && !isReadable(std::max(address, page * kPageSize))) return false;
    remember(page);
    hintFor(page).store(static_cast<uint32_t>(page), std::memory_order_relaxed);
  }
  return address < address + size;
}

}  // namespace profctl::lua
