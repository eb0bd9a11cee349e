#include "v8/exit_frame.h"

#include <algorithm>
#include <vector>

#include "core/process_memory.h"

namespace profctl::js {
namespace {

constexpr size_t kSearchedWords = 6000;
constexpr int kSearchedFrames = 32;

// V8's own frames hold a small type marker where a function's would hold its context.
bool isMarkedFrame(uintptr_t fp) {
  uintptr_t marker = 0;
  return readOwnMemory(fp - 8, &marker, sizeof marker) && marker != 0 && marker < 256;
}

}  // namespace

const uintptr_t* findExitFrameField(v8::Isolate* isolate) {
  const auto* fields = reinterpret_cast<const uintptr_t*>(isolate);
  std::vector<uintptr_t> copy(kSearchedWords);
  if (!readOwnMemory(reinterpret_cast<uintptr_t>(isolate), copy.data(), copy.size() * sizeof(uintptr_t)))
    return nullptr;

  auto fp = reinterpret_cast<uintptr_t>(__builtin_frame_address(0));
  for (int depth = 0; depth < kSearchedFrames && readOwnMemory(fp, &fp, sizeof fp) && fp != 0; depth++) {
    const auto field = std::ranges::find(copy, fp);
    if (field != copy.end() && isMarkedFrame(fp)) return fields + (field - copy.begin());
  }
  return nullptr;
}

}  // namespace profctl::js
