#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>

#include "core/process_memory.h"
#include "core/signal/stack_memory.h"

namespace profctl::js {

constexpr size_t kObjectWords = 32;
using ObjectWords = std::array<uintptr_t, kObjectWords>;

// The start of one of V8's C++ objects, and whatever follows a small one. What cannot be read is 0.
inline ObjectWords wordsAt(uintptr_t address) {
  ObjectWords words{};
  if (address >= kPageSize && !readOwnMemory(address, words.data(), sizeof words))
    readOwnMemory(address, words.data(), std::min(sizeof words, kPageSize - address % kPageSize));
  return words;
}

// Of a pointer to a member function: its address, or if it is virtual, one more than its offset in the table.
template <typename Member>
uintptr_t firstWordOf(Member member) {
  uintptr_t word = 0;
  memcpy(&word, &member, sizeof word);
  return word;
}

}  // namespace profctl::js
