#pragma once

#include <v8-isolate.h>

#include <cstdint>

namespace profctl::js {

// Finds the isolate's field that holds the frame through which JavaScript last called C++. Its offset differs in every
// version, so this must be called from JavaScript, and looks for the current such frame. Null if it is not found.
const uintptr_t* findExitFrameField(v8::Isolate* isolate);

}  // namespace profctl::js
