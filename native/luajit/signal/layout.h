#pragma once

#include <cstdint>

namespace profctl::lua {

// Offsets that every GC64 build of LuaJIT 2.1 shares. The self-test stands behind them.
constexpr uintptr_t kTypeOffset = 9;
enum ObjectType : uint8_t {
  kStringType = 4,
  kStateType = 6,
  kPrototypeType,
  kFunctionType,
  kTraceType,
  kTableType = 11
};

constexpr uintptr_t kStringHeader = 24;

namespace state {
constexpr uintptr_t kGlobal = 16, kBase = 32, kMaxStack = 48, kStack = 56, kCFrame = 80;
}
namespace global {
constexpr uintptr_t kAllocator = 0, kAllocatorData = 8, kTotalBytes = 16, kCollectorPhase = 33;
}
namespace cframe {
constexpr uintptr_t kResults = 8, kState = 16, kPc = 24, kPrevious = 32, kFlags = 3;
}
namespace table {
constexpr uintptr_t kArray = 16, kNodes = 40, kArraySize = 48, kMask = 52, kNodeSize = 24;
}
namespace function {
constexpr uintptr_t kFastId = 10, kBytecode = 32, kHostFunction = 40;
constexpr uint8_t kLuaId = 0, kHostId = 1;
}  // namespace function

// A stack slot is a type in the top 17 bits over a pointer.
constexpr uintptr_t kSlot = 8;
constexpr uintptr_t pointerIn(uint64_t value) { return value << 17 >> 17; }
constexpr bool holds(uint64_t value, ObjectType type) { return ~value >> 47 == type; }

// The global state's `vmstate`, unless a trace's number is there.
enum RawState : int32_t { kInInterpreter = -1, kInC = -2, kInCollector = -3, kInExit = -4, kInAssembler = -7 };

// What differs between builds, as found by probing a private VM.
struct Layout {
  uintptr_t globalAfterMainState = 0;
  uintptr_t vmState = 0;
  uintptr_t runningState = 0;
  uintptr_t traceBase = 0;
  uintptr_t traces = 0;  // 0 without a compiler
  uintptr_t cframeSize = 0;
  uintptr_t interpreterStart = 0;
  uintptr_t interpreterEnd = 0;
  struct {
    uint8_t move, getUpvalue, getGlobal, getField;
    uint8_t firstHeader;  // functions start with this or one of the next five
  } opcodes = {};

  bool inInterpreter(uintptr_t address) const { return address >= interpreterStart && address < interpreterEnd; }
};

extern Layout layout;

}  // namespace profctl::lua
