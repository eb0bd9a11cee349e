#pragma once

#include <cstdint>

#include "core/signal/eh_frame.h"

namespace profctl {

// DWARF's register numbers.
constexpr uint8_t kRbp = 6;
constexpr uint8_t kRsp = 7;
constexpr uint8_t kRip = 16;

// How to get from one instruction's frame to its caller's. One word, so that the cache needs no lock.
struct UnwindRule {
  enum Kind : uint8_t {
    kFramePointer,  // no unwind entry: generated code, or a library built without them
    kDirect,        // frame address = register + offset
    kIndirect,      // frame address = *(register + offset) + addend
    kSignalFrame,
    kOutermost,
    kUnsupported,
  };
  enum SavedFp : uint8_t { kUnchanged, kAtFrameAddress, kAtFp };

  int32_t offset = 0;
  int16_t fpOffset = 0;
  uint8_t addend = 0;
  uint8_t baseRegister : 4 = 0;
  Kind kind : 4 = kFramePointer;

  // The low bits of fpOffset are free, since saved registers are aligned.
  SavedFp savedFp() const { return static_cast<SavedFp>(fpOffset & 7); }
  int64_t savedFpOffset() const { return fpOffset & ~7; }
};

static_assert(sizeof(UnwindRule) == 8);

UnwindRule computeRule(const EhFrame& frame, uintptr_t pc);

}  // namespace profctl
