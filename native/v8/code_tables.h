#pragma once

#include <optional>

#include "v8/code.h"
#include "v8/heap_reader.h"

namespace profctl::js {

// These copy out of V8's heap what gives lines and inlined calls. False means that the objects were not as expected.

// `start` is the first bytecode or instruction, and `code.kind` says which.
bool readTables(const HeapReader& heap, uintptr_t start, Code& code);
bool readLines(const HeapReader& heap, Tagged function, Script& script);

// Optimised code that V8 never announced, found from an address inside it.
struct UnannouncedCode {
  uintptr_t start;
  uintptr_t bytecode;  // of its function
};
std::optional<UnannouncedCode> searchForCode(uintptr_t address);

}  // namespace profctl::js
