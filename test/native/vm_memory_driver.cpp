// Has a row of pages, each filled with its number. "walk PAGE..." prints what one walk reads from each, and
// "unmap PAGE" and "protect PAGE" take one away. "border PAGE" reads the two bytes on either side of its start.
#include <sys/mman.h>

#include <cstring>
#include <iostream>
#include <sstream>
#include <string>

#include "luajit/signal/vm_memory.h"

int main() {
  using profctl::kPageSize;
  constexpr size_t kPages = 16;
  auto* row =
      static_cast<char*>(mmap(nullptr, kPages * kPageSize, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  for (size_t page = 0; page < kPages; page++) memset(row + page * kPageSize, static_cast<int>(page), kPageSize);

  for (std::string line; std::getline(std::cin, line); std::cout << '\n') {
    std::istringstream words(line);
    std::string command;
    words >> command;
    profctl::lua::VmMemory memory;
    for (size_t page = 0; words >> page;) {
      char* start = row + page * kPageSize;
      const auto address = reinterpret_cast<uintptr_t>(start);
      if (command == "unmap") munmap(start, kPageSize);
      if (command == "protect") mprotect(start, kPageSize, PROT_NONE);
      if (command == "walk") std::cout << int{memory.read<uint8_t>(address)} << ' ';
      if (command == "border") std::cout << memory.read<uint16_t>(address - 1) << ' ';
    }
  }
}
