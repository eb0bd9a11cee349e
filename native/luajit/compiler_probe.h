#pragma once

#include <cstdint>

namespace profctl::lua {

// An entry of the compiler's table of loops and functions whose traces were aborted.
struct Penalty {
  static constexpr uint32_t kSlots = 64;
  static constexpr uint16_t kFirstDelay = 72;

  uintptr_t instruction;
  uint16_t delay;  // each abort doubles it, and adds at most 15
  uint16_t reason;
};

// How this build's compiler can be watched.
struct CompilerFacts {
  enum class Listening : uint8_t { kUntested, kCrashes, kSafe };

  bool exists = false;
  Listening listening = Listening::kUntested;
  int listenerKey = 0;      // of trace events, in the registry's table of listeners
  uintptr_t penalties = 0;  // offset from the global state, or 0 if they were not found
};

const CompilerFacts& compilerFacts();
// Once, after the layout has passed its test.
void probeCompiler();

}  // namespace profctl::lua
