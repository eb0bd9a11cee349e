#include "v8/slow_path.h"

#include <v8-version.h>

#include <array>
#include <cstring>

#include "core/process_memory.h"

namespace profctl::js {
namespace {

using Bytes = std::array<uint8_t, 192>;

constexpr uint8_t kCall = 0xe8;
constexpr uint8_t kJump = 0xe9;
constexpr uint8_t kShortJump = 0xeb;
constexpr uint8_t kTrap = 0xcc;
constexpr size_t kJumpLength = 5;
// The load of the object's map, which has no position either.
constexpr uint32_t kLongestMapLoad = 10;

bool isWide(uint8_t prefix) { return (prefix & 0xf8) == 0x48; }
// lea reg, [rax - 1]
bool untagsResult(const uint8_t* at) {
  return isWide(at[0]) && at[1] == 0x8d && (at[2] & 0xc7) == 0x40 && at[3] == 0xff;
}
// add reg, 1
bool tagsObject(const uint8_t* at) { return isWide(at[0]) && at[1] == 0x83 && (at[2] & 0xf8) == 0xc0 && at[3] == 1; }

// From the start of a near call or jump to its target.
int64_t distanceOf(const uint8_t* instruction) {
  int32_t operand = 0;
  memcpy(&operand, instruction + 1, sizeof operand);
  return int64_t{kJumpLength} + operand;
}

std::optional<uint32_t> jumpBackFrom(const Bytes& stub, uint32_t stubOffset) {
  for (size_t at = 0; at + kJumpLength <= stub.size(); at++) {
    // Maglev puts a trap after each stub, which tells its short jump from a byte of data.
    const bool isShort = stub[at] == kShortJump && stub[at + 2] == kTrap;
    if (!isShort && stub[at] != kJump) continue;
    const int64_t distance = isShort ? 2 + static_cast<int8_t>(stub[at + 1]) : distanceOf(&stub[at]);
    const int64_t target = static_cast<int64_t>(stubOffset + at) + distance;
    if (target > 0 && target < stubOffset) return target;
  }
  return {};
}

// Before V8 12 only the stores that fill a new object have its position.
uint32_t firstStoreAfter(uintptr_t codeStart, uint32_t offset) {
  Bytes bytes{};
  readOwnMemory(codeStart + offset, bytes.data(), bytes.size());
  for (uint32_t at = 0; at + 4 <= bytes.size(); at++) {
    if (tagsObject(&bytes[at])) return offset + at + 4 + kLongestMapLoad;
  }
  return offset;
}

}  // namespace

uintptr_t callTarget(uintptr_t call) {
  uint8_t instruction[kJumpLength];
  const uintptr_t start = call + 1 - kJumpLength;
  return readOwnMemory(start, instruction, kJumpLength) && instruction[0] == kCall ? start + distanceOf(instruction)
                                                                                   : 0;
}

std::optional<uint32_t> offsetServedByStub(uintptr_t codeStart, uint32_t callOffset) {
  Bytes stub{};
  if (!readOwnMemory(codeStart + callOffset + 1, stub.data(), stub.size())) return {};
  const std::optional<uint32_t> target = jumpBackFrom(stub, callOffset + 1);
  if (!target) return {};
  return V8_MAJOR_VERSION < 12 && untagsResult(stub.data()) ? firstStoreAfter(codeStart, *target) : *target - 1;
}

}  // namespace profctl::js
