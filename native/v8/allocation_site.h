#pragma once

#include <cstdint>
#include <optional>

namespace profctl::js {

// Before V8 12, optimised code calls the allocator from a stub at its end that has no source position, and so would
// pass for whatever lies before that stub. If `offset` is inside such a call, this follows the stub's jump back, and
// returns an offset in the code that fills the new object.
std::optional<uint32_t> allocationBehindStub(uintptr_t codeStart, uint32_t offset);

}  // namespace profctl::js
