#include "v8/allocation_site.h"

#include <v8-version.h>

#include <array>
#include <cstring>

#include "core/process_memory.h"

namespace profctl::js {
namespace {

using Bytes = std::array<uint8_t, 192>;

constexpr uint8_t kJump = 0xe9;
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

std::optional<uint32_t> jumpBackFrom(const Bytes& stub, uint32_t stubOffset) {
  for (size_t at = 0; at + kJumpLength <= stub.size(); at++) {
    int32_t distance = 0;
    memcpy(&distance, &stub[at + 1], sizeof distance);
    const int64_t target = static_cast<int64_t>(stubOffset + at + kJumpLength) + distance;
    if (stub[at] == kJump && target > 0 && target < stubOffset) return target;
  }
  return {};
}

}  // namespace

std::optional<uint32_t> allocationBehindStub(uintptr_t codeStart, uint32_t offset) {
  Bytes bytes{};
  if (V8_MAJOR_VERSION >= 12 || !readOwnMemory(codeStart + offset + 1, bytes.data(), bytes.size())) return {};
  const std::optional<uint32_t> target = untagsResult(bytes.data()) ? jumpBackFrom(bytes, offset + 1) : std::nullopt;
  if (!target || !readOwnMemory(codeStart + *target, bytes.data(), bytes.size())) return target;
  for (uint32_t at = 0; at + 4 <= bytes.size(); at++) {
    if (tagsObject(&bytes[at])) return *target + at + 4 + kLongestMapLoad;
  }
  return target;
}

}  // namespace profctl::js
