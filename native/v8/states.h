#pragma once

#include "core/guest.h"

namespace profctl::js {

enum State : VmState { kInterp, kBaseline, kOptimized, kBuiltin, kRegExp, kWasm, kNative, kGc, kCompile, kIdle };

Guest describeGuest(Attributes attributes);

// The state that V8 itself reports, where that says more than the frames do.
std::optional<VmState> stateReportedByV8(uint8_t tag);

}  // namespace profctl::js
