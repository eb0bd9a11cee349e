#pragma once

#include <cstdint>
#include <optional>

namespace profctl::js {

// Optimised code calls the allocator and the write barrier from stubs at its end. These mostly have no source
// position, and would pass for whatever lies before them. Each ends with a jump back to the code that it serves.
// Both functions take the last byte of a call instruction.

// 0 unless it is a direct call.
uintptr_t callTarget(uintptr_t call);
// The offset of the code that the stub serves.
std::optional<uint32_t> offsetServedByStub(uintptr_t codeStart, uint32_t callOffset);

}  // namespace profctl::js
