#pragma once

#include <cstddef>
#include <cstdint>

#include "core/signal/byte_reader.h"

namespace profctl {

// A module's .eh_frame_hdr and .eh_frame. The bytes may be a copy, so that they outlive a dlclose.
struct EhFrame {
  const uint8_t* bytes = nullptr;
  size_t size = 0;
  uintptr_t address = 0;  // where `bytes` lie in the loaded module
  uintptr_t header = 0;   // where .eh_frame_hdr does
};

// What a frame description entry and its common information entry say of one function.
struct FunctionEntry {
  uintptr_t start = 0;
  uintptr_t end = 0;
  uint64_t codeAlignment = 0;
  int64_t dataAlignment = 0;
  bool isSignalFrame = false;
  ByteReader commonProgram{nullptr, 0};
  ByteReader program{nullptr, 0};
};

bool findFunction(const EhFrame& frame, uintptr_t pc, FunctionEntry& function);

// The address of .eh_frame, from the header at `frame.header`; 0 if that is malformed.
uintptr_t findEntries(const EhFrame& frame);

}  // namespace profctl
